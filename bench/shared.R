# Discoveries where the rows share part of their error, and in short lists.
source("bench/common.R")
source("bench/tables.R")
source("bench/prior-designs.R")
library(ebkernel)
options(warn = -1)

nulls <- c("cautious", "theoretical", "empirical")
sets <- alike_samples()
cells <- expand.grid(set = 1:3, each = c(3, 5, 10), run = 1:30)
on_splits <- function(share) {
  on_cores(split(cells, cells$run), function(some) {
    t(mapply(function(set, each) {
      study <- split_samples(sets[[set]], each, share)
      x <- c(study$limma$coefficients)
      s <- study$limma$sigma * c(study$limma$stdev.unscaled)
      ash <- ashr::ash(
        x, c(study$limma$stdev.unscaled) * sqrt(study$limma$s2.post), "normal"
      )
      c(
        unlist(lapply(setNames(nm = nulls), function(null) {
          scored(ebnm_mixture(study$limma, null = null), x, study$mu)
        })),
        columns = scored(ebnm_mixture(x, s, df = 2 * each - 2), x, study$mu),
        limma = claims(bh_signs(x, study$limma$p.value), study$mu),
        ashr = claims(ashr_signs(ash), study$mu),
        ashr.error = sum((ashr::get_pm(ash) - study$mu)^2) /
          sum((x - study$mu)^2)
      )
    }, some$set, some$each))
  })
}
same <- on_splits(0)
changed <- on_splits(0.1)
methods <- c(nulls, "columns", "limma", "ashr")
column <- function(table, name, f = identity, digits = 1) {
  vapply(paste0(methods, ".", name), function(label) {
    if (!label %in% colnames(table)) {
      return("")
    }
    values <- f(table[, label])
    error <- sd(values) / sqrt(length(values))
    paste(fixed(mean(values), digits), "±", fixed(error, digits))
  }, "")
}
cat("## Real samples compared with themselves\n\n")
write_text(
  "Three sets of alike samples (ALL, Golub's leukaemias and yeast counts) are",
  "split at random into two groups of 3, 5 or 10, with 3,000 genes. There are",
  nrow(same), "splits with nothing changed, for the first column, and as many",
  "with a tenth of the genes changed. The share of wrong signs is a mean over",
  "the splits, and error is a share of the raw error. ashr is given limma's",
  "variances. The first three methods are given limma's fit, and so have a",
  "symmetric prior."
)
write_table(data.frame(
  "Method" = c(
    sprintf("`null = \"%s\"`", nulls), "The default, from x, s and df",
    "limma", "ashr"
  ),
  "Null splits with over 100 discoveries, %" = column(
    same, "made", function(n) 100 * (n > 100)
  ),
  "Wrong signs, %" = column(changed, "wrong"),
  "Right signs" = column(changed, "right", digits = 0),
  "Error" = column(changed, "error", digits = 2),
  "Splits covered under 80%, %" = column(changed, "cover", function(cover) {
    100 * (cover < 80)
  }),
  "Length of 90% intervals" = column(changed, "length", digits = 2),
  check.names = FALSE
))
floods <- colMeans(same[, c("cautious.made", "limma.made")] > 100)
check_target("Floods, beside limma's", floods[1] - floods[2], 0.02)
check_target("Wrong signs", mean(changed[, "cautious.wrong"]), 8)
check_target(
  "Right signs over limma's",
  sum(changed[, "cautious.right"]) / sum(changed[, "limma.right"]),
  at_least = 1
)
check_target(
  "Error over ashr's",
  mean(changed[, "cautious.error"]) / mean(changed[, "ashr.error"]), 1.15
)
check_target("Splits under 80%", mean(changed[, "cautious.cover"] < 80), 0.05)

shares <- list(
  "Nothing" = c(0, 0, 1), "An offset of 0.4 typical s" = c(0.1, 0, 1),
  "A bias of 0.2 s" = c(0, 0.2, 1), "An inflation of 1.1" = c(0, 0, 1.1),
  "An inflation of 1.5, with a bias" = c(0, 0.1, 1.5)
)
made <- on_cores(shares, function(share) {
  averaged(12, function() {
    s <- rlnorm(5000, log(0.25), 0.5)
    mu <- some_normal(5000, 0.1, 1)
    x <- rnorm(5000, mu + share[1] + share[2] * s, share[3] * s)
    unlist(lapply(setNames(nm = nulls), function(null) {
      claims(our_signs(ebnm_mixture(x, s, null = null)), mu)
    }))
  })
})
write_text(
  "In simulated tables of 5,000 rows that share an error, the per cent of",
  "wrong signs over 12 draws is below. Only `\"empirical\"` corrects for",
  "such an error."
)
do.call(write_rows, c(list("The rows share", made), lapply(
  setNames(paste0(nulls, ".wrong"), nulls), with_se, table = made
)))

small <- list("Every effect small" = prior_design(
  5000, list(part(4, 0, 0.7), part(1, 0, 1.5))
))
independent <- on_cores(c(discovery_designs(), small), function(design) {
  averaged(if (design$n > 1000) 10 else 100, function() {
    data <- draw_design(design)
    bh <- bh_signs(data$x, 2 * pnorm(-abs(data$x / data$s)))
    c(
      cautious = scored(ebnm_mixture(data$x, data$s), data$x, data$mu),
      bold = scored(
        ebnm_mixture(data$x, data$s, null = "theoretical"), data$x, data$mu
      ),
      bh = claims(bh, data$mu)
    )
  })
})
short <- on_cores(c(10, 50), function(n) {
  lists <- replicate(1e4 / n, {
    mu <- some_normal(n, 0.5, 4)
    claims(our_signs(ebnm_mixture(rnorm(n, mu))), mu)
  })
  wrong <- 1 - sum(lists["right", ]) / sum(lists["made", ])
  100 * c(wrong, sqrt(wrong * (1 - wrong) / sum(lists["made", ])))
})
cat("## What the Benjamini-Hochberg filter costs\n\n")
write_text(
  "Right signs where the errors are independent, over 10 draws or more. The",
  "filter of `\"cautious\"` costs most where every row has a small effect. In",
  "pooled tables of 10 rows and of 50, half of them null, the wrong signs were",
  paste(fixed(short[, 1]), "±", fixed(short[, 2]), collapse = " and "),
  "per cent."
)
write_rows(
  "Design", independent,
  "Cautious" = fixed(independent[, "cautious.right"], 0),
  "Theoretical" = fixed(independent[, "bold.right"], 0),
  "Benjamini-Hochberg" = fixed(independent[, "bh.right"], 0)
)
check_target(
  "Right signs over Benjamini-Hochberg's",
  independent[, "cautious.right"] / independent[, "bh.right"],
  at_least = 0.97
)
check_target("Wrong signs in short lists", short[, 1], 7)
