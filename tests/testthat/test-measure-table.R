# Tables are made as users make them: x and s are computed from raw data.

click_rates <- function(n = 2000) {
  set.seed(1)
  mu <- rbeta(n, 20, 980)
  trials <- sample(2000:4000, n, TRUE)
  x <- rbinom(n, trials, mu) / trials
  list(x = x, s = sqrt(x * (1 - x) / trials), mu = mu)
}

test_that("A/A tests give no discoveries, and the print-out says why", {
  set.seed(1)
  a <- rbinom(1000, 1e4, 0.05)
  b <- rbinom(1000, 1e4, 0.05)
  x <- b / a - 1
  s <- b / a * sqrt(1 / a + 1 / b - 2e-4)
  fit <- ebnm_mixture(x, s, null = "theoretical")
  expect_identical(nrow(discoveries(fit)), 0L)
  expect_lt(mean(coef(fit)^2), 0.02 * mean(x^2))
  expect_output(print(fit), "s follows the noise in x.*by_s = TRUE")
  told <- ebnm_mixture(x, s, by_s = TRUE, null = "theoretical")
  expect_gt(nrow(discoveries(told)), 100)
})

test_that("every prior, and a sketch, covers rates with the Wald s", {
  d <- click_rates()
  for (prior in c("auto", "npmle", "nonnegative")) {
    fit <- ebnm_mixture(d$x, d$s, prior = prior)
    expect_gt(coverage(fit, d$mu), if (prior == "npmle") 0.8 else 0.87)
    expect_lt(squared_error(fit, d$mu), 0.85 * mean((d$x - d$mu)^2))
  }
  sketched <- ebnm_mixture(ebnm_sketch(d$x, d$s), prior = "nonnegative")
  expect_within(predict(sketched, d$x, d$s)$mean, coef(fit), 0.01 * d$s)
})

test_that("all the answers on a learnt scale come from one posterior", {
  d <- click_rates(600)
  fit <- ebnm_mixture(d$x, d$s)
  draws <- simulate(fit, 4000, seed = 1)[, 1:20]
  sd <- fitted(fit)$sd[1:20]
  expect_within(colMeans(draws), coef(fit)[1:20], 0.08 * sd)
  expect_within(apply(draws, 2, sd), sd, 0.08 * sd)
  ends <- quantile(fit, 0.8)[, 1]
  expect_within(posterior_prob(fit, upper = ends), rep(0.8, 600), 1e-6)
  expect_equal(predict(fit, d$x, d$s)$mean, coef(fit))
  expect_equal(bayes_rule(fit, d$s)(d$x), coef(fit))
  again <- ebnm_mixture(d$x, d$s, g_init = fit$fitted_g, fix_g = TRUE)
  expect_equal(coef(again), coef(fit))
  for (unit in c(1e-100, -7)) {
    scaled <- ebnm_mixture(unit * d$x, abs(unit) * d$s)
    expect_within(coef(scaled) / unit, coef(fit), 0.02 * d$s)
  }
  odd <- predict(fit, c(NA, 0.3, Inf, 1e8), c(1, 0, 1, 1e-7))$mean
  expect_equal(odd, c(NA, 0.3, Inf, 1e8))
})

test_that("the kernel rule warns of skewed means, and the mixture mends them", {
  set.seed(1)
  mu <- rlnorm(1000, 0, 0.2)
  values <- matrix(rlnorm(5e4, log(mu) - 0.5), 1000)
  x <- rowMeans(values)
  s <- apply(values, 1, sd) / sqrt(50)
  expect_identical(warnings_from(ebnm_kernel(x, s)), "s_follows_x")
  fit <- ebnm_mixture(x, s, df = 49)
  expect_lt(squared_error(fit, mu), 0.65 * mean((x - mu)^2))
})

test_that("the variances' prior trends with the size of a group", {
  set.seed(1)
  n <- 2 + rnbinom(2000, 1, mu = 7)
  x <- rnorm(2000) / sqrt(n)
  s <- sqrt(rchisq(2000, n - 1) / (n - 1) / n)
  fit <- ebnm_mixture(x, s, df = n - 1, covariates = log(n))
  expect_identical(nrow(discoveries(fit)), 0L)
  expect_within(median(fit$observed$moderated$s * sqrt(n)), 1, 0.05)
  again <- predict(fit, x, s, df = n - 1, covariates = log(n))
  expect_equal(again$mean, coef(fit))
})

test_that("a refit with a fixed prior replays the variances' prior", {
  set.seed(1)
  sigma <- sample(c(0.25, 0.75), 2000, TRUE)
  x <- draw(2000, sigma)
  s <- sigma * sqrt(rchisq(2000, 4) / 4)
  fit <- ebnm_mixture(x, s, df = 4, prior = "npmle")
  again <- ebnm_mixture(x, s, df = 4, g_init = fit$fitted_g, fix_g = TRUE)
  expect_equal(coef(again), coef(fit))
  fit$observed$moderated$s <- NULL
  expect_refusal(confint(fit), "damaged fit")
})

shared_table <- function(bias, inflation = 1) {
  set.seed(2)
  s <- rlnorm(5000, log(0.25), 0.5)
  mu <- rbinom(5000, 1, 0.1) * rnorm(5000)
  list(x = rnorm(5000, mu + bias * s, inflation * s), s = s, mu = mu)
}

test_that("a refit with a fixed prior ignores covariates that were idle", {
  set.seed(1)
  x <- rnorm(60, sd = 1.5)
  z <- data.frame(a = rnorm(60), g = gl(3, 20))
  fit <- ebnm_mixture(x, covariates = z)
  again <- ebnm_mixture(x, covariates = z, g_init = fit$fitted_g, fix_g = TRUE)
  expect_equal(coef(again), coef(fit))
})

test_that("an empirical null finds the shared error, and is replayed", {
  d <- shared_table(0.3, 1.3)
  fit <- ebnm_mixture(d$x, d$s, null = "empirical")
  found <- summary(fit)$null
  expect_within(found$offset / 0.25 + found$bias, 0.3, 0.06)
  expect_within(found$inflation, 1.3, 0.05)
  expect_lt(wrong_share(discoveries(fit), d$mu), 0.1)
  expect_within(median(coef(fit)), 0, 0.005)
  expect_equal(predict(fit, d$x, d$s)$mean, coef(fit))
  again <- ebnm_mixture(d$x, d$s, g_init = fit, fix_g = TRUE)
  expect_equal(coef(again), coef(fit))
})

test_that("short lists keep their rate, and no claim is more likely wrong", {
  set.seed(1)
  calls <- replicate(200, {
    mu <- rbinom(10, 1, 0.5) * rnorm(10, 0, 4)
    found <- discoveries(ebnm_mixture(rnorm(10, mu)))
    nrow(found) * c(wrong_share(found, mu), 1)
  })
  expect_lt(sum(calls[1, ]) / sum(calls[2, ]), 0.07)
  fit <- ebnm_mixture(rnorm(1000, rep(c(0, 8), c(40, 960))))
  expect_lt(max(discoveries(fit)$lfsr), 0.5)
  expect_identical(nrow(discoveries(fit, 1)), 1000L)
})

test_that("an empirical null that is given is obeyed, and can be doubted", {
  set.seed(1)
  x <- rnorm(3000, 0.5, 1.3)
  for (how in list(
    list(output = solver_outputs), list(g_init = spiky, fix_g = TRUE)
  )) {
    fit <- do.call(ebnm_mixture, c(list(x, null = "empirical"), how))
    expect_within(unlist(summary(fit)$null[c(2, 4)]), c(0.5, 1.3), 0.08)
    expect_lt(nrow(discoveries(fit)), 20)
  }
  rate <- rbinom(1000, 500, rbeta(1000, 80, 320)) / 500
  expect_warning(
    ebnm_mixture(rate, sqrt(rate * (1 - rate) / 500), null = "empirical"),
    "needs most rows to be truly zero",
    class = "ebkernel_not_null"
  )
})

test_that("a symmetric prior grows no estimate where s follows x", {
  d <- click_rates()
  fit <- ebnm_mixture(d$x, d$s, prior = "symmetric")
  expect_true(all(coef(fit) >= 0 & coef(fit) <= d$x))
})

test_that("bayes_rule() points to predict() where it is not the fit's rule", {
  set.seed(1)
  ratio <- rlnorm(50)
  for (fit in list(
    ebnm_mixture(rnorm(50), sqrt(rchisq(50, 4) / 4), df = 4),
    ebnm_mixture(from_limits(ratio, ratio / 3, ratio * 3, ratio = TRUE)),
    ebnm_mixture(from_counts(rbinom(50, 40, 0.3), 40))
  )) {
    expect_warning(
      bayes_rule(fit$fitted_g), "predict",
      class = "ebkernel_other_table"
    )
  }
})
