test_that("very noisy rows get the Bayes rule for the normal prior", {
  set.seed(1)
  s <- rep(c(1, 60), c(4000, 40))
  x <- rnorm(4040, rnorm(4040, 5, 2), s)
  deviance <- function(p) -sum(dnorm(x, p[1], sqrt(p[2]^2 + s^2), log = TRUE))
  prior <- optim(c(4, 1), deviance, control = list(reltol = 1e-12))$par
  linear <- prior[1] + (x - prior[1]) * prior[2]^2 / (prior[2]^2 + s^2)

  expect_within(coef(ebnm_kernel(x, s))[s > 1], linear[s > 1], 0.01)
})

test_that("the fallback is stored, and predict() uses the stored one", {
  set.seed(1)
  s <- rep(c(1, 60), c(500, 20))
  fit <- ebnm_kernel(rnorm(520, rnorm(520), s), s)
  before <- predict(fit, 30, 60)$mean

  fit$rule$fallback$centre <- fit$rule$fallback$centre + 10
  expect_within(predict(fit, 30, 60)$mean - before, 10, 0.02)
})

test_that("rare large means keep the kernel rule where it can see them", {
  # The means have an sd of 2, so their variance alone would start the fallback
  # below s = 8. But those that are not zero are far larger than 8.
  set.seed(1)
  s <- rep(c(1.5, 8), c(20000, 100))
  mu <- sample(c(0, 12, -12), 20100, TRUE, c(0.97, 0.015, 0.015))
  x <- rnorm(20100, mu, s)
  noisy <- which(s == 8)

  expect_within(
    coef(ebnm_kernel(x, s))[noisy],
    slow_kernel(x, s, at = x[noisy], at_s = 8), 1e-3
  )
})

test_that("noisy rows whose means are larger keep the kernel rule", {
  set.seed(1)
  s <- rep(c(1, 20), c(2000, 200))
  mu <- rnorm(2200, sd = ifelse(s == 1, 1, 60))
  x <- rnorm(2200, mu, s)
  noisy <- which(s == 20)

  expect_within(
    coef(ebnm_kernel(x, s))[noisy],
    slow_kernel(x, s, at = x[noisy], at_s = 20), 1e-3
  )
})
