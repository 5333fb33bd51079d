# Tables whose s was computed from the same raw data as x.

for (name in names(raw_data_families)) {
  test_that(paste(name, "are estimated well, from either side"), {
    set.seed(1)
    for (run in 1:2) {
      judged <- judge_raw_table(raw_data_table(raw_data_families[[name]]))
      expect_lt(judged[["error"]], 1.15)
      expect_gt(judged[["cover"]], 0.8)
      expect_lt(judged[["mirror"]], 0.02)
      expect_lt(judged[["drop"]], 0.2)
    }
  })
}

waiting_table <- function(spread) {
  set.seed(1)
  raw_data_families[["Gaps between events"]](rep(10, 1000), spread)
}

test_that("the scale of waiting times is the log, and keeps them positive", {
  d <- waiting_table(0.7)
  fit <- ebnm_mixture(d$x, d$s, df = 9)
  scale <- fit$measurement$scale
  expect_lt(sd(log(scale$slopes / scale$knots)[2:8]), 0.1)
  expect_within(coverage(fit, d$mu), 0.9, 0.04)
  expect_lt(squared_error(fit, d$mu), mean((d$x - d$mu)^2))
  expect_equal(predict(fit, d$x, d$s, df = 9)$mean, coef(fit))
  expect_gte(min(simulate(fit, 20, seed = 1), quantile(fit, 1e-12)), 0)
  expect_equal(posterior_prob(fit, -1), rep(1, 1000))
})

test_that("a knotted scale is the integral of its slope, and goes back", {
  scale <- list(knots = c(-1, 0.5, 2, 9), slopes = c(2, 1, 1, 30), sign = 0)
  slope <- approxfun(scale$knots, scale$slopes, rule = 2)
  x <- c(-40, -1, -0.2, 0, 0.501, 1, 2.001, 7, 50)
  y <- vapply(x, function(to) {
    integrate(function(u) 1 / slope(u), 0, to, rel.tol = 1e-10)$value
  }, 0)
  mapped <- map_values(scale, x)
  expect_within(mapped$values, y, 1e-5)
  expect_equal(mapped$slope, slope(x))
  expect_within(map_values(scale, mapped$values, TRUE)$values, x, 1e-10)
})

test_that("a fit with a damaged scale is refused", {
  d <- waiting_table(0.3)
  fit <- ebnm_mixture(d$x, d$s)
  fit$measurement$scale$slopes <- 1
  expect_error(confint(fit), "its `measurement`", class = "ebkernel_error")
})

test_that("the kernel rule warns where it is worse than x", {
  d <- waiting_table(1)
  expect_warning(fit <- ebnm_kernel(d$x, d$s), class = "ebkernel_s_follows_x")
  expect_gt(squared_error(fit, d$mu), mean((d$x - d$mu)^2))
  expect_named(summary(fit)$notes["s_follows_x"], "s_follows_x")
  expect_warning(
    ebnm_kernel(ebnm_sketch(d$x, d$s)),
    class = "ebkernel_s_follows_x"
  )
})

test_that("variants with one control allow for its error", {
  set.seed(1)
  for (n in c(10, 200)) {
    runs <- replicate(100, {
      arms <- from_arms(rbinom(n, 5000, 0.05), 5000, rbinom(1, 5e3, 0.05), 5e3)
      fit <- ebnm_mixture(arms)
      c(found = nrow(discoveries(fit)) > 0, cover = coverage(fit, numeric(n)))
    })
    expect_lte(mean(runs["found", ]), 0.1)
    expect_gt(mean(runs["cover", ]), 0.85)
  }
})

test_that("one wild value does not pass for an s that follows x", {
  for (seed in c(6, 12, 18, 96, 150)) {
    set.seed(seed)
    s <- rlnorm(80, 0, 0.5)
    x <- rnorm(80, rbinom(80, 1, 0.3) * rnorm(80, 0, 2), s)
    x[1] <- 10^runif(1, 2, 12)
    fit <- ebnm_mixture(x, s)
    expect_true(is.null(fit$measurement$scale) || fit$model$rival$share > 0.5)
  }
})

test_that("on a learnt scale, the prior may still change with a unit's size", {
  set.seed(1)
  size <- sample(c(5, 40), 3000, TRUE)
  mu <- rlnorm(3000, ifelse(size == 5, 0, 1.5), 0.4)
  records <- Map(function(n, mean) mean * rgamma(n, 2, 2), size, mu)
  x <- vapply(records, mean, 0)
  fit <- ebnm_mixture(x, vapply(records, sd, 0) / sqrt(size), df = size - 1)

  # Bayes's estimate for the small units, whose means are gamma with shape 10.
  small <- size == 5
  grid <- qlnorm(ppoints(400), 0, 0.4)
  likelihood <- outer(x[small], grid, function(x, mu) dgamma(x, 10, 10 / mu))
  best <- drop(likelihood %*% grid) / rowSums(likelihood)

  error <- function(estimates) mean((estimates - mu[small])^2)
  expect_true(has_learnt_scale(fit$measurement))
  expect_lt(error(coef(fit)[small]), 1.15 * error(best))
})
