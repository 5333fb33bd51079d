# Time on real tables, beside ashr's quickest form.
source("bench/common.R")
source("bench/tables.R")
library(ebkernel)
options(warn = -1, ebkernel.threads = 2)
set.seed(1)

players <- subset(published("batting-2005.csv"), at_bats_1 >= 11)
arms <- published("upworthy-arms.csv")
first <- which(!duplicated(arms$test))
rate <- (arms$clicks + 0.5) / (arms$impressions + 1)
variance <- rate * (1 - rate) / arms$impressions
arrays <- leukaemia()
t_cell <- startsWith(as.character(arrays$BT), "T")
genes <- function(one, other) {
  fit <- compare_groups(
    Biobase::exprs(arrays)[, c(one, other)],
    rep(0:1, c(length(one), length(other)))
  )
  list(
    x = c(fit$coefficients), s = c(fit$sigma * fit$stdev.unscaled),
    df = fit$df.residual[1]
  )
}
plain <- which(!t_cell & arrays$mol.biol == "NEG")
tables <- list(
  "Batting averages" = with(players, list(
    x = asin(sqrt((hits_1 + 0.25) / (at_bats_1 + 0.5))),
    s = 0.5 / sqrt(at_bats_1)
  )),
  "Headline lifts" = list(
    x = rate[first] - rate[first + 1],
    s = sqrt(variance[first] + variance[first + 1])
  ),
  "Atlas tracts" = as.list(published("atlas-tracts.csv")),
  "Genes, 3 against 3 alike" = genes(plain[1:3], plain[4:6]),
  "Genes, 5 B against 5 T" = genes(plain[1:5], which(t_cell)[1:5]),
  "Genes, 95 B against 33 T" = genes(which(!t_cell), which(t_cell)),
  "Genes, 42 against 37 BCR/ABL" = genes(
    plain, which(arrays$mol.biol == "BCR/ABL")
  )
)
times <- t(vapply(tables, function(table) {
  c(rows = length(table$x), seconds(
    ours = function() ebnm_mixture(table$x, table$s, df = table$df),
    ashr = function() ashr::ash(table$x, table$s, mixcompdist = "normal"),
    rounds = 5
  ))
}, numeric(3)))
speed <- times[, "ashr"] / times[, "ours"]

cat("## Speed on real tables\n\n")
write_text(
  "The median seconds of `ebnm_mixture()` with its defaults, and of",
  "`ashr::ash()` with normal components. The genes are from the package ALL;",
  "we use their `df`, and ashr does not. limma's own moderation, which fits no",
  "prior to the changes, is far quicker than either. The tracts take three",
  "fits, because their s is related to x and the cause is unclear."
)
write_rows(
  "Table", times,
  "Rows" = fixed(times[, "rows"], 0), "Ours" = fixed(times[, "ours"], 3),
  "ashr" = fixed(times[, "ashr"], 3), "Times ashr's speed" = fixed(speed)
)
check_target("Batting", speed[1], at_least = 2.5)
for (k in 2:7) check_target(names(tables)[k], speed[k], at_least = 5)
