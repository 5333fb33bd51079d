# Ordinary tables, whose x and s are computed from each unit's raw data.
source("bench/common.R")
source("tests/testthat/helper-raw.R")
library(ebkernel)

runs <- 30
judged <- on_cores(raw_data_families, function(family) {
  t(replicate(runs, {
    table <- raw_data_table(family)
    kernel <- suppressWarnings(ebnm_kernel(table$x, table$s))
    c(
      judge_raw_table(table),
      kernel = sum((coef(kernel) - table$mu)^2) / sum((table$x - table$mu)^2),
      warned = length(kernel$warnings) > 0
    )
  }))
})
judged <- as.data.frame(judged)
family <- gl(length(raw_data_families), runs, labels = names(raw_data_families))
by_family <- function(values, f) c(tapply(values, family, f))
mean_and_error <- function(values, digits) {
  errors <- by_family(values, sd) / sqrt(runs)
  paste(fixed(by_family(values, mean), digits), "±", fixed(errors, digits))
}
harmed <- judged$kernel > 1.15

cat("## Tables made from raw data\n\n")
write_text(
  "Each family gives", runs, "tables with a random number of rows, size of",
  "unit and spread of true values, and half of them come with `df`. Error is a",
  "share of the raw error, and coverage is of 90% intervals. We had these",
  "families in view while writing the method. Over all the tables, negating x",
  "moved the estimates by at most", figure(max(judged$mirror), 2), "s, and",
  "dropping a row by at most", figure(max(judged$drop), 2), "s, as root mean",
  "squares. The kernel rule's error passed 1.15 in", sum(harmed), "tables, and",
  "it warned in", sum(judged$warned[harmed]), "of those."
)
write_table(data.frame(
  "Family" = levels(family), "Mean error" = mean_and_error(judged$error, 2),
  "Worst" = fixed(by_family(judged$error, max), 2),
  "Coverage, %" = mean_and_error(100 * judged$cover, 1),
  "Least" = fixed(by_family(100 * judged$cover, min), 0),
  check.names = FALSE
))
with(judged, {
  check_target("Tables with an error above 1.15", mean(error > 1.15), 0.025)
  check_target("The worst error", error, 1.5)
  check_target("Tables covered under 80%", mean(cover < 0.8), 0.035)
  check_target("The least coverage", cover, at_least = 0.65)
  check_target("The change for -x", mirror, 0.02)
  check_target("Tables that one row moves by 0.2 s", mean(drop > 0.2), 0.03)
  check_target("Kernel warnings", mean(warned[harmed]), at_least = 0.9)
})
