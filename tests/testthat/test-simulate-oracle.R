test_that("the oracle's risk has the reference values", {
  designs <- expand.grid(signal = c(3, 4, 5, 7), k = c(5, 50, 500))
  risks <- mapply(
    function(k, signal) oracle_risk(sparse_means(1000, k, signal)),
    designs$k, designs$signal
  )
  expect_within(risks, c(
    26.5637, 21.4529, 10.9438, 0.9744, 147.2592, 99.4480, 45.2674, 3.5606,
    443.7956, 274.3896, 118.4490, 8.8070
  ), 5.1e-5)
  expect_within(oracle_risk(sparse_means(1e5, 1000, 4)), 3494.012, 5.1e-4)
})

test_that("the rule and its risk follow the slow formulas", {
  mu <- 2 * draw(12)
  for (s in list(0.8, draw_s(12))) {
    expect_equal(oracle_risk(mu, s), slow_oracle_risk(mu, s), tolerance = 1e-7)
    prior <- list(weight = 1, mean = mu, sd = 0)
    expect_equal(oracle_rule(mu, s)(1:12), slow_posterior(prior, 1:12, s)$mean)
  }
})

test_that("equation (6): the oracle is the Bayes rule for the means", {
  mu <- draw(3e4)
  expect_equal(
    oracle_risk(mu), 3e4 * bayes_risk(normal_mixture(1, mu)),
    tolerance = 1e-7
  )
})

test_that("the risk is right for constant, distant and offset means", {
  mu <- sparse_means(1000, 50, 4)
  risk <- oracle_risk(mu)
  expect_identical(oracle_risk(rep(3.3, 2e4)), 0)
  expect_identical(oracle_risk(c(0, 1e9, -1e300)), 0)
  expect_equal(oracle_risk(c(mu, mu + 1e9)), 2 * risk)
  expect_equal(oracle_risk(rep(mu, 20) + 1e12), 20 * risk)
  expect_equal(oracle_risk(mu * 1e-100, 1e-100) * 1e200, risk)
  # Means this close are all estimated by their average.
  close <- 1e-7 * draw(1e5)
  expect_equal(oracle_risk(close) / sum((close - mean(close))^2), 1)
  expect_equal(oracle_risk(c(0, 2, 7), c(0, Inf, 0)), 1)
})

test_that("the strong oracle has the least loss of any threshold", {
  for (seed in 1:20) {
    set.seed(seed)
    mu <- sample(c(0, 0, 3, -2), 15, TRUE)
    x <- round(rnorm(15, mu))
    loss <- function(threshold) sum((x * (abs(x) > threshold) - mu)^2)
    best <- strong_oracle(x, mu)
    expect_equal(best$loss, min(vapply(c(0, abs(x)), loss, 0)))
    expect_equal(best$estimate, x * (abs(x) > best$threshold))
    expect_equal(best$loss, loss(best$threshold))
  }
  expect_identical(strong_oracle(c(1, -2), c(0, 0))$estimate, c(0, 0))
  expect_identical(strong_oracle(c(1, -2), c(1, -2))$estimate, c(1, -2))
})

test_that("bad means are refused", {
  expect_refusal(oracle_risk(c(1, NA)), "`mu` is missing or infinite at .* 2")
  expect_refusal(oracle_rule(Inf), "`mu` is missing or infinite")
  expect_refusal(oracle_risk(numeric()), "`mu` is empty")
  expect_refusal(oracle_risk(1:3, 1:2), "`s` has length 2")
  expect_refusal(oracle_risk(1:3, NA), "`s` is missing")
  expect_refusal(strong_oracle(1:3, 1), "`mu` has length 1")
})

test_that("many different s give the sum of each mean's own integral", {
  set.seed(1)
  mu <- sample(c(-2, 0, 0, 0, 0.7, 5), 40, TRUE)
  s <- runif(40, 0.8, 1.1)
  expect_equal(oracle_risk(mu, s), slow_oracle_risk(mu, s), tolerance = 1e-6)
})

test_that("a normal part has its risk at any place and width", {
  for (sd in c(1e-3, 1, 1e9)) {
    for (mean in c(0, -1e20)) {
      expect_equal(bayes_risk(normal_mixture(1, mean, sd)), sd^2 / (sd^2 + 1))
    }
  }
})
