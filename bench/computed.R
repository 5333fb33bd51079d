# Tables whose standard errors were computed from the same data as x.
source("bench/common.R")
source("bench/tables.R")
source("bench/prior-designs.R")
library(ebkernel)
options(warn = -1)

results <- on_cores(computed_designs, function(design) {
  averaged(12, function() {
    table <- design()
    ours <- function(by_s) {
      fit <- ebnm_mixture(table$x, table$s, df = table$df, by_s = by_s)
      scored(fit, table$x, table$mu)
    }
    ash <- ashr::ash(table$x, table$s, "normal")
    c(ours(NULL), told = ours(TRUE), ashr = claims(ashr_signs(ash), table$mu))
  })
})
mistaken <- on_cores(tuning_designs(), function(design) {
  mean(replicate(20, {
    data <- draw_design(design)
    ebnm_mixture(data$x, data$s)$s_role == "computed"
  }))
})
cat("## Standard errors that were computed from x\n\n")
write_text(
  "Raw data are drawn, and x and s are computed from them, 12 times. Error is",
  "a share of the raw error, and coverage is of 90% intervals. `by_s = TRUE`",
  "takes s as a fact of the design. On nine designs in which it is one, the",
  "default took s to follow x in", 20 * sum(mistaken), "of 180 draws."
)
write_rows(
  "Table", results,
  "Error" = fixed(results[, "error"], 2),
  "Coverage, %" = with_se(results, "cover"),
  "Found" = fixed(results[, "made"]), "Wrong, %" = with_se(results, "wrong"),
  "`by_s = TRUE`: error" = fixed(results[, "told.error"], 2),
  "Its coverage" = fixed(results[, "told.cover"], 0),
  "ashr: found" = fixed(results[, "ashr.made"])
)
check_target("Discoveries in A/A tests", results[1:2, "made"], 1)
check_target("Coverage", results[, "cover"], at_least = 84)
