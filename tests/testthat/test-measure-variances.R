genes <- function(n = 3000, df = 4, seed = 1) {
  set.seed(seed)
  sigma <- 0.35 * sqrt(8 / rchisq(n, 8))
  mu <- rbinom(n, 1, 0.15) * rnorm(n, sd = 1.2)
  list(x = rnorm(n, mu, sigma), s = sigma * sqrt(rchisq(n, df) / df), mu = mu)
}

test_that("the scale mixture is Student's t, far into the tails", {
  x <- c(0, 0.3, 2, 7, 40, 1e3, 1e8, 1e100)
  for (df in c(1, 2.5, 6, 30, 1e3)) {
    rows <- as_rows(list(x = x, s = 1, df = df))
    model <- plain_model(normal_mixture(1, 0))
    density <- summarise_posterior(model, rows, "log_density")[[1]]
    expect_within(density, dt(x, df, log = TRUE), 2e-3)
  }
})

test_that("posteriors under t errors are those of direct integration", {
  x <- c(-9, -2, 0.3, 2.5, 6, 30)
  for (df in c(2, 5, 40)) {
    fit <- fixed_fit(x, 0.7, df = df)
    slow <- sapply(x, slow_t_posterior, prior = spiky, s = 0.7, df = df)
    expect_within(coef(fit), slow["mean", ], 2e-3)
    expect_within(fitted(fit)$sd, slow["sd", ], 2e-3)
    expect_within(logLik(fit), sum(slow["log_density", ]), 5e-3)
  }
})

test_that("the variances are moderated as limma moderates them", {
  skip_if_not_installed("limma")
  d <- genes()
  fit <- ebnm_mixture(d$x, d$s, df = 4)
  theirs <- limma::squeezeVar(d$s^2, 4)
  expect_equal(fit$measurement$variances$df, theirs$df.prior, tolerance = 0.15)
  expect_equal(fit$observed$moderated$s^2, theirs$var.post, tolerance = 0.03)
  expect_output(print(fit), "freedom: 4.*Each s is moderated towards")
})

test_that("signs are right, and noise in s is no dependence on s", {
  wrong <- vapply(1:5, function(seed) {
    d <- genes(df = 2, seed = seed)
    fit <- ebnm_mixture(d$x, d$s, df = 2)
    expect_null(attr(fit$fitted_g, "dependence"))
    wrong_share(discoveries(fit), d$mu)
  }, 0)
  expect_lt(mean(wrong), 0.07)
})

test_that("a few huge variances neither set the prior nor pass for signal", {
  d <- genes()
  before <- ebnm_mixture(d$x, d$s, df = 4)
  d$s[1:30] <- 30 * d$s[1:30]
  d$x[1:30] <- rnorm(30, d$mu[1:30], d$s[1:30])
  after <- ebnm_mixture(d$x, d$s, df = 4)
  expect_equal(
    after$measurement$variances$bulk$df, before$measurement$variances$df,
    tolerance = 0.25
  )
  expect_lte(sum(discoveries(after)$row <= 30), 1)
})

two_labs <- function(n = 3000, df = 4, seed = 1) {
  set.seed(seed)
  sigma <- sample(c(0.25, 0.75), n, TRUE, c(7, 3))
  mu <- rbinom(n, 1, 0.15) * rnorm(n, sd = 1.2)
  list(x = rnorm(n, mu, sigma), s = sigma * sqrt(rchisq(n, df) / df), mu = mu)
}

test_that("a shaped prior of the variances is integrated as Bayes would", {
  d <- two_labs()
  fit <- fixed_fit(d$x, d$s, df = 4)
  prior <- fit$measurement$variances
  y <- seq(-9, 12, by = 0.02)
  heights <- prior$spline[-1]
  knots <- prior$spline[1] + 0.5 * (-2:(length(heights) + 1))
  inside <- pmin(pmax(y, knots[4]), knots[length(knots) - 3] - 1e-9)
  precision <- dgamma(exp(-y), prior$df / 2, prior$df * prior$scale^2 / 2)
  mass <- precision * exp(-y) *
    drop(splines::splineDesign(knots, inside) %*% heights)
  # Seven in ten of the true standard errors are 0.25, and the rest 0.75.
  expect_within(sum(mass[y < 2 * log(0.43)]) / sum(mass), 0.7, 0.04)
  new <- expand.grid(x = c(0.2, 1, 3, 20), s = c(0.05, 0.4, 1.5), df = c(1, 30))
  slow <- mapply(function(x, s, df) {
    weight <- mass * dchisq(df * s^2 / exp(y), df) / exp(y)
    variance <- outer(exp(y), spiky$sd^2, "+")
    centre <- rep(spiky$mean, each = length(y))
    odds <- outer(weight, spiky$weight) * dnorm(x, centre, sqrt(variance))
    sum(odds * (x + (centre - x) * exp(y) / variance)) / sum(odds)
  }, new$x, new$s, new$df)
  expect_within(predict(fit, new$x, new$s, df = new$df)$mean, slow, 0.01)
})

test_that("variances in two groups leave the signs right, in any unit", {
  wrong <- vapply(1:25, function(seed) {
    d <- two_labs(seed = seed)
    wrong_share(discoveries(ebnm_mixture(d$x, d$s, df = 4)), d$mu)
  }, 0)
  expect_lt(mean(wrong), 0.06)
  d <- two_labs()
  fit <- ebnm_mixture(d$x, d$s, df = 4)
  expect_output(print(fit), "fitted\\s+shape")
  for (unit in c(1e-60, 7, 1e60)) {
    scaled <- ebnm_mixture(unit * d$x, unit * d$s, df = 4)
    expect_within(coef(scaled) / unit, coef(fit), 1e-3)
  }
  fit$measurement$variances$spline <- 1:2
  expect_error(predict(fit, 1, 1), "damaged fit")
})

test_that("awkward s and df keep their meaning", {
  d <- genes(500)
  df <- c(4, 0, 0, NA, Inf, Inf, rep(4, 494))
  s <- c(0, NA, 99, 1, 0, 0.1, d$s[-(1:6)])
  fit <- ebnm_mixture(c(rep(0.5, 6), d$x[-(1:6)]), s, df = df)
  estimates <- coef(fit)
  expect_true(estimates[1] < 0.4 && fitted(fit)$sd[1] > 0.05)
  expect_identical(estimates[2], estimates[3])
  expect_identical(estimates[4:5], c(NA, 0.5))
  expect_equal(
    predict(fit, rep(0.5, 6), s[1:6], df = df[1:6])$mean, estimates[1:6]
  )
  expect_refusal(predict(fit, 1, 1), "`df` is needed")
  expect_refusal(ebnm_mixture(1:3, df = -1), "`df` is negative")
  expect_refusal(ebnm_mixture(1:3, df = 1:2), "`df` has length 2")
  expect_refusal(ebnm_mixture(1:3, df = 0), "no variance can be estimated")
})

test_that("errors that were pooled already keep their degrees of freedom", {
  set.seed(1)
  x <- rt(2000, 3)
  expect_identical(nrow(discoveries(ebnm_mixture(x, df = 3))), 0L)
  expect_gt(nrow(discoveries(ebnm_mixture(x))), 20)
})

test_that("a sketch and a table serve t errors", {
  for (d in list(genes(5.1e5), two_labs(5.1e5))) {
    fit <- ebnm_mixture(d$x, d$s, df = 4)
    at <- 1:2000
    means <- function(fit) predict(fit, d$x[at], d$s[at])$mean
    expect_within(means(fit), coef(fit)[at], 1e-5)
    sketched <- ebnm_mixture(ebnm_sketch(d$x, d$s), df = 4)
    expect_within(means(sketched), coef(fit)[at], 0.03)
  }
})

test_that("patients with the same leukaemia hardly differ", {
  skip_if_not_installed("limma")
  skip_if_not_installed("multtest")
  golub <- get(data("golub", package = "multtest", envir = environment()))
  set.seed(1)
  counts <- replicate(7, {
    model <- limma::lmFit(golub[, sample(27, 6)], cbind(1, rep(0:1, 3)))
    s <- model$sigma * model$stdev.unscaled[, 2]
    fit <- unchecked(ebnm_mixture(coef(model)[, 2], s, df = model$df.residual))
    nrow(discoveries(fit))
  })
  expect_lt(median(counts), 30)
})

test_that("rounding errors and failed fits do not set the variances' prior", {
  set.seed(1)
  sigma <- sqrt(8 / rchisq(3000, 8))
  x <- rnorm(3000, 0, sigma)
  s <- sigma * sqrt(rchisq(3000, 4) / 4)

  # "npmle" keeps the scaled inverse chi-squared, whose true df are 8.
  for (wild in c(1e-15, 1e8)) {
    given <- replace(s, 1:240, wild)
    fit <- unchecked(
      ebnm_mixture(x, given, df = 4, prior = "npmle", by_s = FALSE)
    )
    expect_within(fit$measurement$variances$df, 8, 2)
    expect_within(fit$measurement$variances$scale, 1, 0.03)
  }
})
