# Ordinary tables, whose x and s are computed from each unit's raw data.
source("bench/common.R")
source("bench/tables.R")
source("tests/testthat/helper-raw.R")
library(ebkernel)

# Two arms whose users' revenues are log-normal. `compare` takes their means,
# and gives the value with its slopes in those two.
revenue_family <- function(compare) {
  function(sizes, spread) {
    n <- length(sizes)
    control <- rlnorm(n, 0, spread)
    treated <- control * (1 + (runif(n) < 0.3) * rnorm(n, 0, 0.15))
    arms <- lapply(list(control, treated), summarised, 5 * sizes, \(n, mu) {
      rlnorm(n, log(abs(mu)) - 0.5)
    })
    seen <- compare(arms[[1]]$x, arms[[2]]$x)
    s <- sqrt((seen[, 2] * arms[[1]]$s)^2 + (seen[, 3] * arms[[2]]$s)^2)
    list(x = seen[, 1], s = s, mu = compare(control, treated)[, 1])
  }
}

# A statistic whose standard error is a formula in its own value.
formula_family <- function(truth, draw, error) {
  function(sizes, spread) {
    mu <- truth(spread * rnorm(length(sizes)))
    x <- draw(sizes, mu)
    list(x = x, s = error(sizes, x), mu = mu)
  }
}

raw_data_families <- c(raw_data_families, list(
  "Incomes" = positive_family(function(n, mu) rlnorm(n, log(mu) - 0.32, 0.8)),
  "Spending" = positive_family(function(n, mu) {
    (runif(n) < 0.4) * rgamma(n, 2, 0.8 / mu)
  }),
  "Assays" = positive_family(function(n, mu) rnorm(n, mu, mu / 2)),
  "Visits" = positive_family(rpois, 3),
  "Profits" = function(sizes, spread) {
    mu <- expm1(spread * rnorm(length(sizes)))
    summarised(mu, sizes, function(n, mu) rgamma(n, 2, 2 / (mu + 1)) - 1)
  },
  "Heavy tails" = function(sizes, spread) {
    summarised(spread * rnorm(length(sizes)), sizes, \(n, mu) mu + rt(n, 3))
  },
  "Units with their own scales" = function(sizes, spread) {
    table <- summarised(spread * rnorm(length(sizes)), sizes, rnorm)
    scale <- rlnorm(length(sizes), 0, 0.7)
    c(lapply(table[c("x", "s", "mu")], `*`, scale), table["df"])
  },
  "Gaps in revenue" = revenue_family(function(a, b) cbind(b - a, 1, 1)),
  "Lifts in revenue" = revenue_family(\(a, b) cbind(b / a - 1, b / a^2, 1 / a)),
  "Click rates" = formula_family(
    function(z) plogis(z - 3), \(n, mu) rbinom(length(n), 30 * n, mu) / 30 / n,
    function(n, x) sqrt(x * (1 - x) / 30 / n)
  ),
  "Event rates" = formula_family(
    exp, function(n, mu) rpois(length(n), n * mu) / n, \(n, x) sqrt(x / n)
  ),
  "Correlations" = formula_family(
    function(z) tanh(0.6 + z / 2),
    function(n, mu) tanh(atanh(mu) + rnorm(length(n)) / sqrt(3 * n)),
    function(n, x) (1 - x^2) / sqrt(3 * n + 2)
  ),
  "Volatilities" = formula_family(
    exp, function(n, mu) mu * sqrt(rgamma(length(n), n / 2, n / 2)),
    function(n, x) x / sqrt(2 * n)
  )
))

runs <- 20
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

# Squared error against held-out values, less their noise, over that of x.
held_out <- function(estimate, seen, later) {
  loss <- function(values) sum((values - later$x)^2 - later$s^2)
  loss(estimate) / loss(seen$x)
}

# The values of each unit are dealt into two halves.
split_units <- function(values, unit) {
  units <- Filter(function(own) length(own) > 3, split(values, unit))
  units <- lapply(units, function(own) own[sample(length(own))])
  lapply(list(c(TRUE, FALSE), c(FALSE, TRUE)), function(taken) {
    half <- lapply(units, `[`, taken)
    n <- lengths(half)
    list(x = sapply(half, mean), s = sapply(half, sd) / sqrt(n), df = n - 1)
  })
}

# Three samples of each class, all the others, and limma's errors for the first.
split_classes <- function(values, class) {
  values <- values[seq(1, nrow(values), length.out = 3000), !is.na(class)]
  class <- as.integer(class[!is.na(class)])
  few <- unlist(lapply(split(seq_along(class), class), sample, 3))
  fits <- lapply(list(few, -few), \(at) compare_groups(values[, at], class[at]))
  c(lapply(fits, function(fit) {
    s <- c(fit$sigma * fit$stdev.unscaled)
    list(x = c(fit$coefficients), s = s, df = fit$df.residual[1])
  }), list(c(sqrt(fits[[1]]$s2.post) * fits[[1]]$stdev.unscaled)))
}

arrays <- leukaemia()
b_cell <- startsWith(as.character(arrays$BT), "B")
fusion <- match(arrays$mol.biol, c("NEG", "BCR/ABL"))
data("golub", package = "multtest")
flights <- nycflights13::flights
real <- on_cores(list(
  "Schools' chemistry scores" = function() {
    split_units(mlmRev::Chem97$score, mlmRev::Chem97$school)
  },
  "Aircraft's distances" = \() split_units(flights$distance, flights$tailnum),
  "Genes, B against T" = \() split_classes(Biobase::exprs(arrays), b_cell),
  "Genes, BCR/ABL" = function() {
    split_classes(Biobase::exprs(arrays), ifelse(b_cell, fusion - 1, NA))
  },
  "Genes, Golub" = function() split_classes(golub, golub.cl)
), function(draw) {
  averaged(10, function() {
    halves <- draw()
    seen <- halves[[1]]
    own <- suppressWarnings(ebnm_mixture(seen$x, seen$s, df = seen$df))
    peer <- if (length(seen$df) == 1) {
      ashr::get_pm(ashr::ash(seen$x, halves[[3]], "normal", alpha = 1))
    }
    c(
      own = held_out(coef(own), seen, halves[[2]]),
      peer = if (is.null(peer)) NA else held_out(peer, seen, halves[[2]])
    )
  })
})

cat("## Tables made from raw data\n\n")
write_text(
  "Each family gives", runs, "tables with a random number of rows, size of",
  "unit and spread of true values, and half of them come with `df`. Error is a",
  "share of the raw error, and coverage is of 90% intervals. The method was",
  "tuned on these families. Over all the tables, negating x",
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
write_text(
  "Real tables, scored against held-out data in ten splits. The method was",
  "tuned on these too. The genes have three samples a side, and ashr has",
  "limma's variances and `alpha = 1`. The aircraft's means differ far more",
  "than their errors, and there is nothing to gain there."
)
write_rows(
  "Table", real,
  "Error" = with_se(real, "own", 2),
  "ashr's" = sub("NA", "", fixed(real[, "peer"], 2))
)
check_target("Aircraft", real[2, "own"], 1.05)
check_target("Genes, over ashr", sum(real[3:5, 1]) / sum(real[3:5, 2]), 1.06)
with(judged, {
  check_target("Tables with an error above 1.15", mean(error > 1.15), 0.025)
  check_target("The worst error", error, 1.5)
  check_target("Tables covered under 80%", mean(cover < 0.8), 0.035)
  check_target("The least coverage", cover, at_least = 0.65)
  check_target("The change for -x", mirror, 0.02)
  check_target("Tables that one row moves by 0.2 s", mean(drop > 0.2), 0.03)
  check_target("Kernel warnings", mean(warned[harmed]), at_least = 0.9)
})
