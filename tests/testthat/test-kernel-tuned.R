test_that("a monotone fit is the isotonic regression of the plain one", {
  x <- sort(draw(500))
  expect_within(
    coef(ebnm_kernel(x, monotone = TRUE)), isoreg(slow_kernel(x))$yf, 1e-6
  )
  x <- sort(draw(3e4))
  expect_within(
    coef(ebnm_kernel(x, monotone = TRUE)), isoreg(coef(ebnm_kernel(x)))$yf, 1e-3
  )
})

test_that("a monotone rule never decreases, for any s", {
  grid <- c(-1e300, -1e9, seq(-25, 25, by = 0.003), 1e9, 1e300)
  for (n in c(40, 2e4)) {
    for (s in list(rep(1, n), draw_s(n), rep_len(1:2, n))) {
      x <- c(1e12, round(draw(n - 1), 2))
      for (bandwidth in list(NULL, "adaptive")) {
        fit <- unchecked(
          ebnm_kernel(x, s, monotone = TRUE, bandwidth = bandwidth)
        )
        expect_identical(predict(fit, x, s)$mean, coef(fit))
        for (at_s in c(0.1, 1, 1.37, 10)) {
          expect_false(is.unsorted(predict(fit, grid, at_s)$mean))
        }
        spread <- tapply(coef(fit), paste(x, s), function(e) max(e) - min(e))
        expect_true(all(spread == 0))
      }
    }
  }
})

test_that("a monotone rule keeps its limits", {
  s <- draw_s(400)
  x <- draw(400, s)
  fit <- ebnm_kernel(x, s, monotone = TRUE, max_shift = 0.2)
  expect_within(coef(fit), x, 0.2 * s + 1e-12)
  fit <- ebnm_kernel(x, monotone = TRUE, bound = 1)
  expect_identical(range(predict(fit, c(-50, x, 50))$mean), c(-1, 1))
})

test_that("the adaptive rule has much less regret than the default", {
  set.seed(1)
  means <- list(rlogis(2000), rexp(2000), sparse_means(2000, 200, 4))
  for (mu in means) {
    for (s in list(1, rep_len(c(0.6, 0.8, 1, 1.5), 2000))) {
      risks <- simulate_risk(
        mu, list(
          default = ebnm_kernel,
          adaptive = function(x, s) {
            ebnm_kernel(x, s, bandwidth = "adaptive", monotone = TRUE)
          }
        ),
        reps = 6, s = s, seed = 1
      )
      expect_lt(risks$regret[2], 0.7 * risks$regret[1])
    }
  }
})

test_that("the adaptive rule is close to the Bayes rule for many rows", {
  set.seed(1)
  for (s in list(1, draw_s(1e5))) {
    x <- rnorm(1e5, rnorm(1e5, 1, 2), s)
    fit <- ebnm_kernel(x, s, bandwidth = "adaptive")
    expect_lt(mean((coef(fit) - (4 * x + s^2) / (4 + s^2))^2), 0.002)
  }
})

test_that("the adaptive rule does not shrink past the mean", {
  set.seed(1)
  x <- rnorm(500, sd = 0.3)
  fit <- unchecked(ebnm_kernel(x, bandwidth = "adaptive"))
  expect_lt(sd(coef(fit)), 0.2 * sd(x))
})

test_that("the adaptive rule agrees with its direct sums", {
  x <- draw(600)
  for (s in list(1, draw_s(600))) {
    expect_within(
      coef(ebnm_kernel(x, s, bandwidth = "adaptive")),
      coef(ebnm_kernel(x, s, bandwidth = "adaptive", exact = TRUE)), 1e-6
    )
  }
})
