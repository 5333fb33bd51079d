# Every answer of a fit is read from one posterior.

agreement_tables <- function(n = 120) {
  s <- draw_s(n)
  x <- draw(n, s)
  size <- sample(200:2000, n, TRUE)
  events <- rbinom(n, size, rbeta(n, 8, 40))
  rate <- events / size
  list(
    plain = list(x, s), short = list(x[1:12], s[1:12]),
    by_s = list(x + 3 * log(s), s),
    estimated = list(x, s * sqrt(rchisq(n, 5) / 5), df = 5),
    covariates = list(x, s, covariates = rnorm(n, x, 2)),
    residuals = list(x, s, covariates = rnorm(n, x, 2), prior = "npmle"),
    nonnegative = list(abs(x) + rnorm(n, sd = s), s, prior = "nonnegative"),
    computed = list(rate, sqrt(rate * (1 - rate) / 800)),
    ratios = list(from_limits(exp(x), exp(x - s), exp(x + s), ratio = TRUE)),
    lifts = list(from_arms(events, size, rbinom(n, size, 1 / 6), size)),
    binomial = list(from_counts(events, size)),
    poisson = list(from_counts(events, exposure = size))
  )
}

expect_one_posterior <- function(fit, kind) {
  null <- as.double(kind == "ratios")
  lfsr <- fitted(fit)$lfsr
  ends <- confint(fit, level = 0.9)
  expect_equal(c(ends), c(quantile(fit, c(0.05, 0.95))))
  if (!kind %in% c("binomial", "poisson")) {
    sure <- pmax(
      posterior_prob(fit, null), posterior_prob(fit, upper = null - 1e-12)
    )
    expect_within(lfsr, 1 - sure, 1e-8)
    expect_identical(unname(ends[, 1] > null | ends[, 2] < null), lfsr < 0.05)
  } else {
    typical <- discoveries(fit, 1)$typical[1]
    sure <- pmax(
      posterior_prob(fit, typical * (1 + 1e-9)),
      posterior_prob(fit, upper = typical * (1 - 1e-9))
    )
    expect_within(lfsr, 1 - sure, 1e-6)
  }
  slack <- 1e-6 * fitted(fit)$sd
  expect_lte(max(posterior_prob(fit, upper = ends[, 2] - slack)), 0.95 + 1e-6)
  expect_gte(min(posterior_prob(fit, upper = ends[, 2] + slack)), 0.95 - 1e-6)

  runs <- 2000
  draws <- simulate(fit, runs, seed = 1)
  expect_within(colMeans(draws > null), posterior_prob(fit, null), 0.05)
  # Ranks are slow, and a cautious fit's posterior is the theoretical one.
  if (fit$measurement$null$kind != "cautious") {
    n <- nobs(fit)
    places <- draws
    places[order(row(draws), -draws, runif(runs * n))] <- seq_len(n)
    expect_within(posterior_rank(fit, 0)$rank, colMeans(places), 0.04 * n)
  }
  # The estimate of a ratio is the exponential of its log's mean, as is that of
  # a lift under an empirical null.
  estimate <- coef(fit)
  sd <- fitted(fit)$sd
  empirical <- fit$measurement$null$kind == "empirical"
  if (kind == "ratios" || (kind == "lifts" && empirical)) {
    draws <- log(draws + 1 - null)
    sd <- sd / (estimate + 1 - null)
    estimate <- log(estimate + 1 - null)
  }
  expect_within(colMeans(draws), estimate, 4.5 * sd / sqrt(runs))
  expect_within(mean(apply(draws, 2, var)) / mean(sd^2), 1, 0.05)
}

for (kind in names(agreement_tables())) {
  test_that(paste(kind, "tables have one posterior under every null"), {
    counts <- kind %in% c("binomial", "poisson")
    for (null in c("cautious", "theoretical", if (!counts) "empirical")) {
      arguments <- c(agreement_tables()[[kind]], null = null)
      fit <- suppressWarnings(
        do.call(ebnm_mixture, arguments),
        classes = "ebkernel_warning"
      )
      expect_one_posterior(fit, kind)
    }
  })
}

test_that("published trials have an lfsr that agrees with their intervals", {
  skip_if_not_installed("metafor")
  studies <- metadat::dat.hackshaw1998
  fit <- ebnm_mixture(studies$yi, sqrt(studies$vi))
  expect_equal(fitted(fit)$lfsr[3], posterior_prob(fit, upper = 0)[[3]])
  trials <- with(
    metadat::dat.lau1992,
    metafor::escalc("OR", ai = ai, n1i = n1i, ci = ci, n2i = n2i)
  )
  fit <- ebnm_mixture(trials, null = "theoretical")
  expect_identical(unname(confint(fit)[, 2] < 0), fitted(fit)$lfsr < 0.025)
})
