awkward_samples <- function(n) {
  set.seed(n)
  list(
    sparse = rnorm(n, rep(c(5, 0), c(10, n - 10))), cauchy = rcauchy(n),
    ties = round(rnorm(n, sd = 2), 1), wide = rnorm(n, sd = 300),
    clusters = rnorm(n, sample(c(0, 2.9, 6.3), n, TRUE), 1e-3),
    offset = 1e8 + rnorm(n)
  )
}

test_that("every option follows the direct formula", {
  x <- draw(300, 2)
  for (exact in c(FALSE, TRUE)) {
    fit <- function(...) coef(ebnm_kernel(x, 2, exact = exact, ...))
    tolerance <- if (exact) 1e-10 else 1e-6
    expect_within(fit(), slow_kernel(x, 2), tolerance)
    expect_within(
      fit(inflate = FALSE), slow_kernel(x, 2, inflate = FALSE), tolerance
    )
    for (h in c(0.01, 0.8, 30)) {
      expect_within(fit(bandwidth = h), slow_kernel(x, 2, h), tolerance)
    }
    for (most in c(0, 0.3, Inf)) {
      expect_within(
        fit(max_shift = most), slow_kernel(x, 2, max_shift = most), tolerance
      )
    }
    expect_within(
      fit(bound = 0.5), pmin(pmax(slow_kernel(x, 2), -0.5), 0.5), tolerance
    )
  }
})

test_that("the default path is within 1e-6 of direct sums on awkward data", {
  for (n in c(500, 4000)) {
    for (x in awkward_samples(n)) {
      unchecked(expect_within(
        coef(ebnm_kernel(x)), coef(ebnm_kernel(x, exact = TRUE)), 1e-6
      ))
    }
  }
})

test_that("a lone point next to a million others is accurate", {
  set.seed(1)
  for (gap in c(1, 1.4, 1.8, 2.5)) {
    x <- c(gap, runif(1e6, -0.03, 0))
    expect_within(
      coef(unchecked(ebnm_kernel(x, max_shift = Inf)))[1:2],
      slow_kernel(x, max_shift = Inf, at = x[1:2]), 1e-6
    )
  }
})

test_that("the prostate data give the reference values", {
  z <- read_published("prostate-z.csv")$z
  expect_within(
    coef(ebnm_kernel(z))[c(1, 2, 363, 609)],
    c(1.830204989, 0.036846557, -1.429457268, 3.480940417), 1e-6
  )
})

test_that("Lemma 1: the kernel density's mean is the marginal at variance v", {
  # Evenly spread errors stand in for the expectation.
  errors <- qnorm(ppoints(2e4))
  x <- c(rep(errors, 4), 3 + errors)
  fit <- ebnm_kernel(x, bandwidth = 0.5)
  grid <- seq(-2, 5, by = 0.25)
  prior <- list(weight = c(0.8, 0.2), mean = c(0, 3), sd = 0)
  expect_within(
    predict(fit, grid)$mean, slow_posterior(prior, grid, sqrt(1.25))$mean, 1e-3
  )
})

test_that("Example 1: for normal means the rule tends to linear shrinkage", {
  x <- qnorm(ppoints(1e5), sd = 2)
  grid <- seq(-4, 4, by = 0.5)
  for (h in c(0.5, 0.1)) {
    fit <- ebnm_kernel(x, bandwidth = h, inflate = FALSE)
    expect_within(predict(fit, grid)$mean, grid * (1 - 1 / (4 + h^2)), 1e-3)
  }
})

test_that("shifting and scaling the data does the same to the estimates", {
  for (seed in 1:5) {
    x <- draw(3000, seed = seed)
    shift <- rnorm(1, sd = 100)
    scale <- exp(rnorm(1, sd = 5))
    expect_within(
      coef(ebnm_kernel(scale * (x + shift), scale)) / scale - shift,
      coef(ebnm_kernel(x)), 1e-6
    )
  }
})

test_that("predict() follows the formula, near the data and far from it", {
  for (n in c(300, 5000)) {
    x <- draw(n)
    at <- c(seq(-15, 20, by = 0.37), 1e4)
    fit <- ebnm_kernel(x)
    expect_within(predict(fit, at)$mean, slow_kernel(x, at = at), 1e-6)
    expect_within(
      predict(fit, at, 3)$mean, slow_kernel(x, at = at, at_s = 3), 3e-6
    )
    far <- c(-1e300, -1e6, 1e6, 1e300)
    expect_equal(predict(fit, far)$mean, far - sign(far) * sqrt(3 * log(n)))
    free <- predict(ebnm_kernel(x, max_shift = Inf), c(far, 1.7e308))
    expect_true(all(is.finite(free$mean)))
  }
})

test_that("unequal s follows Brown's rule", {
  set.seed(1)
  n <- 600
  errors <- list(
    mild = draw_s(n), six_orders = 10^runif(n, -3, 3),
    few = sample(c(0.5, 1, 1.05, 2), n, TRUE),
    one_large = c(1e6, rep(1, n - 1)), one_small = c(1e-6, rep(1, n - 1))
  )
  for (s in errors) {
    x <- draw(n, s)
    browns <- function(...) {
      ebnm_kernel(x, s, inflate = FALSE, max_shift = Inf, ...)
    }
    slow <- function(...) {
      slow_kernel(x, s, inflate = FALSE, max_shift = Inf, ...)
    }
    expect_within(coef(browns(exact = TRUE)), slow(), 1e-9 * s)
    fit <- browns()
    expect_within(coef(fit), slow(), 1e-5 * s)
    at <- c(-40, 0.3, 6, 25)
    at_s <- max(min(s), 0.9) * c(1, 2, 1.1, 7)
    expect_within(
      predict(fit, at, at_s)$mean, slow(at = at, at_s = at_s), 1e-5 * at_s
    )
  }
})

test_that("new values at any distance from unequal errors follow the rule", {
  s <- draw_s(5000)
  x <- c(draw(4999, s[-1]), 200)
  at <- c(seq(-40, 40, length.out = 3000), 100, 150, 1e4)
  some <- c(seq(1, 3000, by = 25), 3001:3003)
  for (limit in c(5, Inf)) {
    fit <- ebnm_kernel(x, s, max_shift = limit)
    slow <- slow_kernel(x, s, max_shift = limit, at = at[some], at_s = s[some])
    expect_within(predict(fit, at, s[1:3003])$mean[some], slow, 1e-4)
  }
})

test_that("many rows over several octaves of s follow the rule", {
  set.seed(1)
  s <- exp(rnorm(3e5, sd = 0.4))
  x <- draw(3e5, s)
  at <- c(order(x)[c(1:10, 3e5 - 0:9)], order(s)[c(1:10, 3e5 - 0:9)], 1:20)
  fit <- ebnm_kernel(x, s, inflate = FALSE, max_shift = Inf)
  slow <- slow_kernel(
    x, s,
    inflate = FALSE, max_shift = Inf, at = x[at], at_s = s[at]
  )
  expect_within(coef(fit)[at], slow, 1e-4 * s[at])
})

test_that("no spread of s makes a kernel rule much worse than a linear one", {
  set.seed(1)
  errors <- list(
    rep(c(1, 1000), c(1950, 50)), rep(c(1, 20), c(40, 1960)),
    exp(rnorm(2000, sd = 2)), 1 / runif(2000)
  )
  for (s in errors) {
    mu <- rnorm(2000)
    x <- rnorm(2000, mu, s)
    linear <- mean((x / (1 + s^2) - mu)^2)
    for (estimate in estimators[1:4]) {
      expect_lt(squared_error(estimate(x, s), mu), 1.2 * linear)
    }
  }
  # A noisy row that is far beyond its noise is no noise.
  fit <- ebnm_kernel(c(1e6, draw(500)), c(1000, rep(1, 500)))
  expect_equal(coef(fit)[1], 1e6)
})

test_that("unequal s is accurate for many rows and other bandwidths", {
  s <- draw_s(3e4)
  x <- rnorm(3e4, rt(3e4, 2), s)
  at <- c(order(x)[c(1:20, 29981:30000)], order(s)[1:20], 1:40)
  for (h in c(0.05, 0.3, 2)) {
    expect_within(
      coef(ebnm_kernel(x, s, bandwidth = h))[at],
      slow_kernel(x, s, h, at = x[at], at_s = s[at]), 1e-4 * s[at]
    )
  }
})

test_that("errors spread over twelve orders of magnitude follow the rule", {
  set.seed(1)
  n <- 1.2e5
  s <- 10^runif(n, -6, 6)
  for (mu in list(0, rcauchy(n), rnorm(n, sd = 1e4))) {
    x <- rnorm(n, mu, s)
    fit <- unchecked(ebnm_kernel(x, s, inflate = FALSE, max_shift = Inf))
    at <- c(order(abs(x / s), decreasing = TRUE)[1:10], 1:40)
    slow <- slow_kernel(
      x, s,
      inflate = FALSE, max_shift = Inf, at = x[at], at_s = s[at]
    )
    expect_within(coef(fit)[at], slow, 1e-4 * s[at])
  }
})

test_that("the fast paths agree with exact = TRUE for unequal s", {
  set.seed(1)
  n <- 3000
  for (s in list(draw_s(n), 10^runif(n, -2, 2), sample(1:3, n, TRUE))) {
    x <- draw(n, s)
    for (h in c(0.1, 0.35, 3)) {
      fast <- ebnm_kernel(x, s, bandwidth = h)
      exact <- ebnm_kernel(x, s, bandwidth = h, exact = TRUE)
      expect_within(coef(fast), coef(exact), 1e-5 * s)
    }
    new_s <- c(1e-4, 0.7, 2, 500)
    expect_within(
      predict(fast, c(1, -3, 9, 40), new_s)$mean,
      predict(exact, c(1, -3, 9, 40), new_s)$mean, 1e-5 * new_s
    )
  }
})

test_that("an observation more precise than any fitted one barely moves", {
  fit <- ebnm_kernel(draw(500), draw_s(500))
  expect_within(predict(fit, c(0, 3), 1e-3)$mean, c(0, 3), 1e-3)
})

test_that("Brown's batting scores are reproduced", {
  batting <- read_published("batting-2005.csv")
  score <- function(keep, h2, covariates = FALSE) {
    players <- batting[keep & batting$at_bats_1 >= 11, ]
    angle <- function(hits, at_bats) asin(sqrt((hits + 0.25) / (at_bats + 0.5)))
    first <- angle(players$hits_1, players$at_bats_1)
    second <- angle(players$hits_2, players$at_bats_2)
    estimates <- coef(ebnm_kernel(
      first, 0.5 / sqrt(players$at_bats_1),
      bandwidth = sqrt(h2), inflate = FALSE, max_shift = Inf,
      covariates = if (covariates) model.matrix(~ at_bats_1 * pitcher, players)
    ))
    error <- function(guess) {
      loss <- (second - guess)^2 - 0.25 / players$at_bats_2
      sum(loss[players$at_bats_2 >= 11])
    }
    error(estimates) / error(first)
  }
  pitcher <- as.logical(batting$pitcher)
  expect_within(
    c(score(TRUE, 0.25), score(!pitcher, 0.25), score(pitcher, 0.3)),
    c(0.508, 0.372, 0.212), 0.002
  )
  expect_lte(score(TRUE, 0.25, covariates = TRUE), 0.21)
})

test_that("bad options are refused", {
  expect_refusal(ebnm_kernel(1:3, bandwidth = 0), "`bandwidth` must be")
  expect_refusal(ebnm_kernel(1:3, bandwidth = "auto"), "\"adaptive\"")
  expect_refusal(ebnm_kernel(1:3, bandwidth = 1:2), "2 numeric values")
  expect_refusal(ebnm_kernel(1:3, inflate = NA), "`inflate` must be TRUE")
  expect_refusal(ebnm_kernel(1:3, max_shift = -1), "`max_shift`")
  expect_refusal(ebnm_kernel(1:3, bound = NA), "`bound`")
  expect_refusal(ebnm_kernel(1:3, monotone = "yes"), "`monotone`")
  expect_refusal(ebnm_kernel(1:3, exact = sum), "`exact`")
})
