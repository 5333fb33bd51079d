test_each("a heap is named, left out, and estimated like new values", {
  for (s in list(rep(1, 1000), draw_s(1000))) {
    x <- replace(draw(1000, s), 1:300, 0)
    expect_warning(
      fit <- estimate(x, s), "300 equal to 0",
      class = "ebkernel_heap"
    )
    rest <- estimate(x[-(1:300)], s[-(1:300)])
    expect_within(coef(fit), predict(rest, x, s)$mean, 1e-6)
    expect_identical(nobs(fit), 700L)
    expect_match(summary(fit)$notes[["heap"]], "300 equal to 0")
  }
})

test_that("each flaw gets its own warning, at any size and from a sketch", {
  for (n in c(1000, 2e5)) {
    x <- draw(n)
    flawed <- list(
      heap = replace(x, 1:(n / 20), 0), heap = replace(x, 1:(n / 50), -99),
      heap = replace(round(x, 2), 1:(n / 10), 0),
      selected = x[abs(x) > 1.96], selected = x[x > 1.64],
      selected = x[abs(x) > 1.96 | runif(n) < 0.03],
      unsigned = abs(x), unsigned = -abs(round(x, 1)),
      repeated = rep(x, 2), repeated = rep(x[1:200], each = 20),
      less_spread = rnorm(n, 3, 0.3), poor_fit = x[x < 0.3]
    )
    for (k in seq_along(flawed)) {
      kind <- names(flawed)[k]
      expect_identical(warnings_from(ebnm_kernel(flawed[[k]])), kind)
      if (kind != "repeated" && n > 1e4) {
        sketch <- ebnm_sketch(flawed[[k]])
        expect_identical(warnings_from(ebnm_mixture(sketch)), kind)
      }
    }
  }
})

test_that("flaws are found among unequal errors", {
  s <- draw_s(4000)
  x <- draw(4000, s)
  kinds <- function(at) warnings_from(ebnm_mixture(x[at], s[at]))
  expect_identical(kinds(abs(x / s) > 2), "selected")
  expect_identical(kinds(rep(1:500, sample(8, 500, TRUE))), "repeated")
  expect_identical(warnings_from(ebnm_mixture(abs(x), s)), "unsigned")
  coded <- replace(round(x, 1), 1:100, -99)
  expect_identical(warnings_from(ebnm_kernel(coded, s)), "heap")
  x <- round(x, 3)
  s <- round(s, 3)
  expect_identical(kinds(rep(1:4000, sample(8, 4000, TRUE))), "repeated")
})

test_that("honest data raise no warning", {
  set.seed(1)
  for (n in c(50, 1000, 3e4)) {
    trials <- sample(10:60, n, TRUE)
    hits <- rbinom(n, trials, rbeta(n, 2, 8))
    rate <- rgamma(n, 4) * 1.5
    a <- rpois(n, rate) + 0.5
    b <- rpois(n, rate) + 0.5
    s <- draw_s(n)
    honest <- list(
      list(a - b, sqrt(a + b)), list(log(a / b), sqrt(1 / a + 1 / b)),
      list(sqrt(a) - sqrt(b), sqrt(0.5)),
      list(a / 30 - b / 30, sqrt(a + b) / 30),
      list(signif(draw(n, s), 1), signif(s, 1)),
      list(rnorm(n)), list(rnorm(n, rexp(n) + 4)), list(rnorm(n, c(-5, 5))),
      list(round(draw(n), 1)), list(round(draw(n))), list(round(draw(n), 3)),
      list(round(runif(n, -100, 100), 1)), list(2 * sqrt(rpois(n, 1) + 3 / 8)),
      list(2 * sqrt(rpois(n, rexp(n, 0.1)))),
      list(asin(sqrt((hits + 0.25) / (trials + 0.5))), 0.5 / sqrt(trials)),
      list(hits / trials, sqrt((hits + 1) * (trials - hits + 1) / trials^3))
    )
    for (data in honest) {
      expect_length(warnings_from(do.call(ebnm_kernel, data)), 0)
    }
  }
})

test_that("equal large counts make no heap", {
  set.seed(1)
  for (run in 1:10) {
    counts <- matrix(rpois(2000, 60 * rgamma(1000, 4)), 1000) + 0.5
    x <- log(counts[, 1] / counts[, 2])
    expect_silent(ebnm_kernel(x, sqrt(rowSums(1 / counts))))
  }
})

test_that("a group of small variances is no misfit", {
  set.seed(1)
  sigma <- sample(c(0.05, 0.5), 1e4, TRUE, c(15, 85))
  s <- sigma * sqrt(rchisq(1e4, 2) / 2)
  expect_silent(ebnm_mixture(rnorm(1e4, sd = sigma), s, df = 2))
})

test_that("a solver's steps and a fixed prior are not checked", {
  x <- abs(draw(500))
  expect_silent(ebnm_mixture(x, output = solver_outputs))
  expect_silent(fixed_fit(x))
})

test_that("a spike of ties is found at every size around that of the sample", {
  set.seed(1)
  for (n in c(1400, 1600, 2000, 2600, 3400, 4400, 4600, 5500, 8000)) {
    x <- replace(rnorm(n, sd = 1.5), seq_len(n / 10), 0)
    expect_warning(ebnm_kernel(x), class = "ebkernel_heap")
  }
})
