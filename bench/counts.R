# Rates from counts, beside the conjugate model and the usual regressions.
source("bench/common.R")
source("bench/tables.R")
source("tests/testthat/helper-counts.R")
library(ebkernel)
options(warn = -1, ebkernel.threads = 1)

conjugate <- function(table) {
  events <- table$events
  size <- table$size
  loss <- function(logs) {
    p <- exp(logs)
    -sum(if (table$binomial) {
      lbeta(events + p[1], size - events + p[2]) - lbeta(p[1], p[2])
    } else {
      dnbinom(events, p[1], mu = size * p[1] / p[2], log = TRUE)
    })
  }
  p <- exp(optim(c(0.1, log(sum(size) / sum(events))), loss)$par)
  (events + p[1]) / (size + p[2] + table$binomial * p[1])
}

# Each peer's estimate is the posterior mean under its own fitted model.
regression <- function(table) {
  rows <- data.frame(table[c("events", "size", "z")], id = seq_along(table$z))
  if (!table$binomial) {
    fit <- MASS::glm.nb(events ~ z + offset(log(size)), rows)
    rate <- fitted(fit) / rows$size
    return((rows$events + fit$theta) / (rows$size + fit$theta / rate))
  }
  fit <- suppressMessages(
    lme4::glmer(cbind(events, size - events) ~ z + (1 | id), rows, binomial)
  )
  nodes <- lme4::getME(fit, "theta") * qnorm(ppoints(400))
  rates <- plogis(outer(predict(fit, re.form = NA), nodes, "+"))
  chances <- dbinom(rows$events, rows$size, rates)
  rowSums(chances * rates) / rowSums(chances)
}

judged <- function(table, peer = NULL) {
  fit <- fit_counts(table)
  error <- function(estimates) sum((estimates - table$rate)^2)
  ends <- confint(fit, level = 0.9)
  covered <- 100 * (ends[, 1] <= table$rate & table$rate <= ends[, 2])
  c(
    error = error(coef(fit)) / error(table$events / table$size),
    peer = if (!is.null(peer)) error(peer(table)) / error(coef(fit)),
    cover = mean(covered), outliers = mean(covered[table$outliers])
  )
}

design <- function(rates, size, binomial = TRUE, slope = 0, outliers = 0) {
  function() {
    z <- if (slope != 0) rnorm(2000)
    rate <- rates(2000)
    if (slope != 0 && binomial) rate <- plogis(qlogis(rate) + slope * z)
    if (slope != 0 && !binomial) rate <- rate * exp(slope * z)
    sizes <- sizes_around(2000, size, 0.8)
    if (size == 3) sizes <- sample(3, 2000, TRUE)
    counts_at(rate, sizes, binomial, z, seq_len(outliers))
  }
}
beta <- function(a, b) function(n) rbeta(n, a, b)
gamma <- function(shape, mean) function(n) rgamma(n, shape, shape / mean)
logit_normal <- function(mean, sd) function(n) plogis(rnorm(n, mean, sd))

compared <- function(designs, peer = NULL, runs = 12) {
  on_cores(designs, function(draw) {
    averaged(runs, function() judged(draw(), peer))
  })
}
peers <- rbind(
  compared(peer = conjugate, list(
    "Clicks" = design(beta(20, 980), 3000),
    "Hospitals" = design(beta(5, 95), 120),
    "Half an event in a row" = design(beta(2, 3998), 800),
    "Few trials" = design(beta(6, 4), 10),
    "One to three trials" = design(beta(3, 4), 3),
    "Poisson, counties" = design(gamma(5, 2e-4), 3e4, FALSE),
    "Poisson, rare" = design(gamma(2, 1e-5), 3e4, FALSE),
    "Poisson, very skewed" = design(gamma(0.5, 1e-4), 3e4, FALSE)
  )),
  compared(peer = regression, list(
    "Log-linear" = design(gamma(8, 1), 4, FALSE, 0.8),
    "Log-linear, rare" = design(gamma(2, 0.01), 50, FALSE, 0.5),
    "Logistic" = design(logit_normal(-2, 0.4), 40, TRUE, 0.8),
    "Logistic, few trials" = design(logit_normal(0, 0.7), 8, TRUE, 1)
  ))
)
shares <- c("One row" = 1, "Five rows" = 5, "2% of the rows" = 40)
outlying <- compared(runs = 60, c(
  lapply(shares, function(k) design(beta(4, 1996), 100, outliers = k)),
  "Five rows, Poisson" = design(gamma(4, 0.01), 20, FALSE, outliers = 5),
  "Five rows, with a covariate" = design(gamma(4, 0.01), 20, FALSE, 0.5, 5)
))
random <- on_cores(1:300, function(k) judged(draw_counts()))

# The true prior is a gamma, under which no events give this mean.
empty <- on_cores(c(2, 5), function(shape) {
  averaged(20, function() {
    size <- c(5000, sizes_around(4999, 200, 0.8))
    events <- c(0, rpois(4999, size[-1] * rgamma(4999, shape, shape / 1e-3)))
    estimate <- coef(ebnm_mixture(from_counts(events, exposure = size)))[1]
    c(ratio = estimate * (shape / 1e-3 + 5000) / shape, shape = shape)
  })
})
idle <- on_cores(1:200, function(k) {
  expected <- rlnorm(200, 2, 1.2)
  table <- from_counts(rpois(200, expected), exposure = expected)
  nrow(discoveries(ebnm_mixture(table))) > 0
})

options(ebkernel.threads = 2)
set.seed(1)
trials <- sizes_around(1e6, 120, 0.8)
events <- rbinom(1e6, trials, rbeta(1e6, 5, 95))
exposure <- rlnorm(1e6, 1, 0.8)
cases <- rpois(1e6, exposure * rgamma(1e6, 5, 5))
s <- rlnorm(1e6, 0, 0.4)
x <- sparse_draw(1e6, s)
times <- seconds(
  function() ebnm_mixture(from_counts(events, trials)),
  function() ebnm_mixture(from_counts(cases, exposure = exposure)),
  function() ebnm_mixture(x, s),
  rounds = 3
)

cat("## Counts\n\n")
write_text(
  "`from_counts()` on 12 draws of 2,000 rows. Error is a share of the raw",
  "rates'. Each peer fits the true family: the beta-binomial or gamma-Poisson",
  "model, or with a covariate `MASS::glm.nb()` or `lme4::glmer()`."
)
over_peer <- 1 / peers[, "peer"]
write_rows(
  "Rates", peers,
  "Error" = fixed(peers[, "error"], 3),
  "Over the peer's" = fixed(over_peer, 3),
  "Coverage of 90% intervals, %" = with_se(peers, "cover")
)
write_text("Some rows have 100 times the rate of the rest, in 60 draws:")
write_rows(
  "Outliers", outlying,
  "Error" = fixed(outlying[, "error"], 3),
  "Coverage of the outliers, %" = with_se(outlying, "outliers"),
  "Of all rows, %" = with_se(outlying, "cover")
)
write_text(
  "`draw_counts()` in `tests/testthat/helper-counts.R` made 300 tables with",
  "random sizes, rates, overdispersion, covariates and outliers. The mean",
  "error was", paste0(fixed(mean(random[, "error"]), 2), ", and the worst"),
  paste0(fixed(max(random[, "error"]), 2), ". The 90% intervals covered"),
  paste0(fixed(mean(random[, "cover"])), "% on average, under 80% in"),
  sum(random[, "cover"] < 80), "tables, and at least",
  paste0(fixed(min(random[, "cover"]), 0), "%.")
)
write_text(
  "Where a typical row has a fifth of an event, a row that expects five and",
  "has none got", paste(with_se(empty, "ratio", 2), collapse = " and "),
  "of its true posterior mean, for gamma rates of shapes 2 and 5. Of 200",
  "tables whose rates were all equal,", sum(idle), "had a discovery. A million",
  "binomial counts took", fixed(times[1] / times[3]), "times as long as a",
  "million estimates, and Poisson counts whose exposures all differ took",
  fixed(times[2] / times[3]), "times."
)
check_target("Error over the peer's", over_peer, 1.06)
check_target("Coverage", peers[, "cover"], at_least = 87)
check_target("Coverage of outliers", outlying[, "outliers"], at_least = 80)
check_target("Tables with an error over 1.15", mean(random[, 1] > 1.15), 0.025)
check_target("The worst error", random[, "error"], 1.5)
check_target("Tables covered under 80%", mean(random[, "cover"] < 80), 0.035)
check_target("The least coverage", random[, "cover"], at_least = 65)
check_target("Bias of a large, empty row", abs(empty[, "ratio"] - 1), 0.1)
check_target("Time over that of estimates", times[1:2] / times[3], 4)
