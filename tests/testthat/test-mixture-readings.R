# Tables in which s is related to x, and the cause is unclear.

# The standard errors of skewed means, mixed with independent noise.
partly_computed <- function(share) {
  set.seed(1)
  records <- exp(rnorm(200, 0, 0.3) + 0.6 * matrix(rnorm(1600), 200))
  noise <- sqrt(rchisq(200, 7) / 7)
  s <- apply(records, 1, sd) / sqrt(8)
  list(x = rowMeans(records), s = (median(s) * noise)^(1 - share) * s^share)
}

test_that("the two models are averaged where both are plausible", {
  rival_shares <- vapply(c(0.05, 0.15, 0.2, 0.24, 1), function(share) {
    fit <- do.call(ebnm_mixture, partly_computed(share))
    if (is.null(fit$measurement$scale)) 1 else c(fit$model$rival$share, 0)[1]
  }, 0)
  expect_identical(rival_shares[c(1, 5)], c(1, 0))
  expect_true(all(rival_shares[2:4] > 0 & rival_shares[2:4] < 1))
})

test_that("the average's answers are those of its two models", {
  data <- partly_computed(0.2)
  fit <- ebnm_mixture(data$x, data$s)
  share <- fit$model$rival$share
  by_s <- ebnm_mixture(data$x, data$s, by_s = TRUE)
  scaled <- fit
  scaled$model$rival <- NULL

  both <- function(answer) (1 - share) * answer(scaled) + share * answer(by_s)
  new_means <- function(one) predict(one, data$x, data$s)$mean
  expect_equal(coef(fit), both(new_means))
  expect_equal(new_means(fit), coef(fit))

  upper <- confint(fit, level = 0.8)[, 2]
  above <- both(function(one) posterior_prob(one, upper))
  expect_within(above, rep(0.1, 200), 1e-6)
  expect_equal(confint(fit, 5, 0.8)[, 2], upper[5], ignore_attr = TRUE)

  again <- ebnm_mixture(data$x, data$s, g_init = fit, fix_g = TRUE)
  expect_equal(coef(again), coef(fit))
  expect_equal(bayes_rule(fit, data$s)(data$x), coef(fit))
  expect_output(print(fit), "average those two models")
})

test_that("a model whose estimates miss the mean of x is rejected", {
  skip_on_cran()
  for (seed in c(1, 8)) {
    set.seed(seed)
    s <- rlnorm(5000, log(0.03), 0.8)
    mu <- 1.3 * s * rlnorm(5000, 0, 0.3)
    x <- rnorm(5000, mu, s)
    told <- squared_error(ebnm_mixture(x, s, by_s = TRUE), mu)
    expect_lt(squared_error(ebnm_mixture(x, s), mu), 1.1 * told)
  }

  tracts <- read_published("atlas-tracts.csv")
  estimates <- coef(ebnm_mixture(tracts$x, tracts$s))
  expect_within(mean(estimates), mean(tracts$x), 0.0005)
})

test_that("many well-separated values are found", {
  set.seed(1)
  mu <- 6 * sample(30, 2e4, TRUE)
  x <- rnorm(2e4, mu)
  nearest <- mean((6 * round(x / 6) - mu)^2)
  expect_lt(squared_error(ebnm_mixture(x), mu), nearest)
})

# A fit to Cauchy means that have nothing to do with s, and its coverage.
fit_to_cauchy <- function(seed, sd_of_log_s) {
  set.seed(seed)
  s <- exp(rnorm(3000, sd = sd_of_log_s))
  mu <- rcauchy(3000)
  fit <- ebnm_mixture(rnorm(3000, mu, s), s)
  list(fit = fit, coverage = coverage(fit, mu))
}

test_that("heavy tails are not taken for an s that follows x", {
  for (seed in c(1, 3)) {
    result <- fit_to_cauchy(seed, sd_of_log_s = 2)
    expect_null(result$fit$measurement[["scale"]])
    expect_within(result$coverage, 0.9, 0.03)
  }
})

test_that("far outliers do not make the prior change with s", {
  for (seed in c(1, 4, 6)) {
    result <- fit_to_cauchy(seed, sd_of_log_s = 0.5)
    expect_null(describe_dependence(result$fit))
    expect_within(result$coverage, 0.9, 0.02)
  }
})

test_that("a spike is kept sharp for rows far more precise than most", {
  skip_on_cran()
  set.seed(1)
  n <- 1e5
  s <- sample(c(1e-4, 1, 1), n, TRUE)
  mu <- ifelse(runif(n) < 0.5, 50, rnorm(n, sd = 100))
  fit <- ebnm_mixture(rnorm(n, mu, s), s)
  at_spike <- mu == 50 & s < 1
  expect_lt(mean((coef(fit)[at_spike] - 50)^2), 0.1 * 1e-4^2)
})
