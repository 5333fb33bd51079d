test_that("a normal prior has the closed forms", {
  for (sd in c(1e-3, 0.5, 2, 1e4)) {
    prior <- normal_mixture(1, 3, sd)
    share <- sd^2 / (sd^2 + 4)
    x <- c(a = -50, b = 0, c = 4)
    expect_equal(bayes_rule(prior, 2)(x), 3 + share * (x - 3))
    expect_equal(bayes_risk(prior, 2), 4 * share)
  }
  expect_equal(
    bayes_risk(normal_mixture(1, 0, 2), c(0, 1, Inf)), mean(c(0, 0.8, 4))
  )
})

test_that("the Bayes risk is the mean posterior variance", {
  for (slab in c(2, 40)) {
    prior <- normal_mixture(c(8, 1, 1), c(0, 3, -1), c(0, 0.4, slab))
    x <- seq(-8, 8, length.out = 4001) * (slab + 1)
    slow <- slow_posterior(prior, x)
    expected <- sum(exp(slow$log_density) * slow$sd^2) * (x[2] - x[1])
    expect_equal(bayes_risk(prior), expected, tolerance = 1e-7)
  }
})

test_that("equation (16): the rule is x plus the score of the marginal", {
  prior <- normal_mixture(c(2, 1), c(0, 3), c(0.5, 0))
  x <- seq(-3, 6, by = 0.5)
  log_density <- function(x) slow_posterior(prior, x)$log_density
  score <- (log_density(x + 1e-5) - log_density(x - 1e-5)) / 2e-5
  expect_within(bayes_rule(prior)(x), x + score, 1e-7)
})

test_that("a prior is recycled, scaled and printed", {
  prior <- normal_mixture(c(3, 1), 0, 1:2)
  expect_identical(
    unclass(prior), list(weight = c(0.75, 0.25), mean = c(0, 0), sd = c(1, 2))
  )
  expect_output(print(normal_mixture(1, 1:20)), "10 lighter.*weight 0.5")
})

test_that("bad priors are refused", {
  expect_refusal(normal_mixture(c(1, -1), 0), "`weight` is negative at .* 2")
  expect_refusal(normal_mixture(0, 0), "`weight` is all zero")
  expect_refusal(normal_mixture(1, NA), "`mean` is missing")
  expect_refusal(normal_mixture(1, 0, -1), "`sd` is negative")
  expect_refusal(normal_mixture(1:2, 1:3), "`weight` has length 2")
  expect_refusal(bayes_risk(list(weight = 1)), "`prior` must be")
  expect_refusal(bayes_rule(normal_mixture(1, 0), -1), "`s` is negative")
})
