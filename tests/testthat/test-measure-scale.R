# The two corrections to a learnt scale, where s is proportional to x.

test_that("the bias from a scale's curvature is taken out", {
  set.seed(1)
  knots <- exp(seq(-3, 3, by = 0.25))
  logs <- list(knots = knots, slopes = knots, reach = 2, sign = 1)

  # The mean of log(x) is about 0.2^2 / 2 below the log of its mean, 1.
  x <- rgamma(1e5, shape = 25, rate = 25)
  measured <- measure(new_measurement(scale = logs), new_observed(x, 0.2 * x))
  truth <- map_values(logs, 1)$values
  expect_within(mean(map_values(logs, x)$values) - truth, -0.02, 0.003)
  expect_within(mean(measured$scaled$x) - truth, 0, 0.003)
})

test_that("a learnt scale keeps the right slope out to the largest values", {
  errors <- vapply(1:3, function(seed) {
    set.seed(seed)
    x <- rlnorm(2000, 0, 1.5) * rgamma(2000, shape = 25, rate = 25)
    scale <- ebnm_mixture(x, 0.2 * x * rlnorm(2000, 0, 0.1))$measurement$scale

    # The true slope is proportional to x. The fifth knot is the median.
    log_ratio <- log(scale$slopes / scale$knots)
    log_ratio[9] - log_ratio[5]
  }, 0)
  expect_lt(mean(abs(errors)), 0.2)
})
