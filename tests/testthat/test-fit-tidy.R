halving_fit <- function() {
  ebnm_mixture(c(a = 2, b = -4), g_init = normal_mixture(1, 0, 1), fix_g = TRUE)
}

test_that("as.data.frame() joins the data and the posterior", {
  expect_equal(as.data.frame(halving_fit()), data.frame(
    x = c(2, -4), s = 1, mean = c(1, -2), sd = sqrt(0.5),
    lfsr = pnorm(-c(1, 2) * sqrt(2)), row.names = c("a", "b")
  ))
  expect_named(as.data.frame(ebnm_kernel(1:3)), c("x", "s", "mean"))
})

test_that("tidy(), augment() and glance() use broom's names", {
  skip_if_not_installed("generics")
  fit <- halving_fit()
  lfsr <- pnorm(-c(1, 2) * sqrt(2))
  half <- qnorm(0.975) * sqrt(0.5)
  expect_equal(as.list(generics::tidy(fit, conf.int = TRUE)), list(
    term = c("a", "b"), estimate = c(1, -2), std.error = sqrt(c(0.5, 0.5)),
    lfsr = lfsr,
    conf.low = c(1, -2) - half, conf.high = c(1, -2) + half
  ))
  augmented <- generics::augment(fit, data.frame(id = 1:2), conf.int = TRUE)
  expect_equal(as.data.frame(augmented), data.frame(
    id = 1:2, .fitted = c(1, -2), .se.fit = sqrt(0.5), .resid = c(1, -2),
    .lfsr = lfsr, .lower = c(1, -2) - half, .upper = c(1, -2) + half
  ))
  expect_identical(
    inherits(augmented, "tbl_df"), requireNamespace("tibble", quietly = TRUE)
  )
  expect_equal(generics::augment(fit, newdata = 5, s = 2)$.fitted, 1)
  expect_equal(as.data.frame(generics::glance(fit)), data.frame(
    method = "fixed", nobs = 2, left_out = 0, bandwidth = NA_real_,
    logLik = sum(dnorm(c(2, -4), 0, sqrt(2), log = TRUE)), risk = 1,
    unshrunk_risk = 2, prior_mean = 0, prior_sd = 1
  ))

  kernel <- ebnm_kernel(1:3, bandwidth = 0.5)
  expect_named(generics::tidy(kernel), c("term", "estimate"))
  expect_named(generics::augment(kernel), c("x", "s", ".fitted", ".resid"))
  expect_identical(generics::glance(kernel)$bandwidth, 0.5)
  expect_refusal(generics::augment(kernel, data.frame(a = 1)), "`data` must")
})

test_that("the prior's mean, sd and range are those of a meta-analysis", {
  skip_if_not_installed("metafor")
  set.seed(1)
  s <- draw_s(400) / 4
  x <- rnorm(400, rnorm(400, 0.8, 0.3), s)
  peer <- metafor::rma(x, s^2)
  ends <- with(unclass(predict(peer)), c(pi.lb, pi.ub))
  own <- summary(ebnm_mixture(x, s))
  expect_within(own$prior_mean, peer$b[1], 0.01)
  expect_within(own$prior_sd, sqrt(peer$tau2), 0.015)
  expect_within(own$prior_range, ends, 0.08)
  expect_output(print(own), "True values: +mean 0.8.*95% range")
  limits <- exp(x + outer(s, qnorm(c(0.025, 0.975))))
  ratios <- from_limits(exp(x), limits[, 1], limits[, 2], ratio = TRUE)
  expect_equal(
    summary(ebnm_mixture(ratios))$prior_range, exp(own$prior_range),
    tolerance = 1e-4
  )
  counts <- from_counts(rpois(3000, 8 * rgamma(3000, 4, 2)), exposure = 8)
  rates <- glance.ebkernel_fit(ebnm_mixture(counts))
  expect_within(c(rates$prior_mean, rates$prior_sd), c(2, 1), 0.06)
})

test_each("labels name the rows in every result", {
  rows <- data.frame(x = draw(30), school = paste0("s", 30:1))
  fit <- do.call(estimate, alist(x, data = rows, labels = school))
  expect_named(coef(fit), rows$school)
  expect_identical(tidy.ebkernel_fit(fit)$term, rows$school)
  expect_identical(rownames(predict(fit, rows[4:5, ])), rows$school[4:5])
  expect_equal(coef(estimate(rows$x, labels = factor(rows$school))), coef(fit))
  joined <- augment.ebkernel_fit(fit, data.frame(school = c("s1", "s30")))
  expect_equal(joined$.fitted, unname(coef(fit)[c(30, 1)]))
  expect_refusal(estimate(rows$x, labels = 1:2), "`labels` has length 2")
})

test_that("groups have their own effects, and a new one a wider prior", {
  skip_if_not_installed("nlme")
  set.seed(1)
  rows <- data.frame(group = gl(60, 5))
  rows$x <- rnorm(300, 3 + rnorm(60, 0, 2)[rows$group], 1.2)
  peer <- nlme::lme(x ~ 1, rows, ~ 1 | group)
  for (estimate in c(ebnm_kernel, ebnm_mixture)) {
    fit <- estimate(x ~ group, data = rows)
    groups <- tidy.ebkernel_fit(fit, component = "groups")
    expect_identical(groups$level, levels(rows$group))
    expect_within(groups$estimate, nlme::ranef(peer)[[1]], 0.1)
    expect_within(groups$std.error, rep(peer$sigma / sqrt(5.4), 60), 0.05)
  }
  # A new group's row has the variance of groups and of rows, less its error's.
  variance <- sum(as.double(nlme::VarCorr(peer)[, 1])) - 1
  share <- variance / (variance + 1)
  new <- predict(fit, data.frame(x = 7, group = "new"))
  expect_within(new$mean, 7 - (1 - share) * (7 - nlme::fixef(peer)), 0.1)
  expect_within(new$sd, sqrt(share), 0.05)
  expect_refusal(
    tidy.ebkernel_fit(ebnm_mixture(rows$x), component = "groups"), "no table"
  )
})

test_that("exponentiating leaves a random effect's sd, and names the odds", {
  skip_if_not_installed("generics")
  set.seed(1)
  z <- rnorm(300)
  g <- gl(30, 10)
  events <- rbinom(300, 100, plogis(-2 + z / 2 + rnorm(30, sd = 0.5)[g]))
  fit <- ebnm_mixture(from_counts(events, 100) ~ z + g)

  logs <- generics::tidy(fit, component = "coefficients")
  odds <- generics::tidy(fit, component = "coefficients", exponentiate = TRUE)
  at <- match(c("(Intercept)", "z", "sd(g)"), logs$term)
  expect_equal(
    odds$estimate[at], c(exp(logs$estimate[at[1:2]]), logs$estimate[at[3]])
  )
  expect_identical(odds$scale[at], c("odds", "odds ratio", "log odds"))
})
