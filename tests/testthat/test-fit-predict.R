# A prediction uses only the new data and what the fit learnt.

areas <- function(n = 200) {
  set.seed(1)
  d <- data.frame(w = rnorm(n), se = runif(n, 0.2, 2), g = gl(n / 10, 10))
  d$y <- rnorm(n, d$w + rnorm(n), d$se)
  d
}

test_that("the fitted rows get their fitted values, in any form of call", {
  d <- areas()
  settings <- list(factor = 2)
  calls <- alist(
    estimate(y ~ w, se, data = d), estimate(y ~ w, d$se, data = d),
    estimate(d$y ~ d$w, d[["se"]], data = d), estimate(d$y ~ w, se, data = d),
    estimate(scale(y) ~ scale(w), se / sd(y), data = d),
    estimate(y - mean(y) ~ I(w > median(w) | se > 1), d[, "se"], data = d),
    estimate(scale(y), se * settings$factor, data = d),
    estimate(d$y, d$se, data = d, covariates = cbind(w = w - mean(w))),
    estimate(y ~ poly(w, 2) + g + offset(w / max(w)), se, data = d)
  )

  for (estimate in c(ebnm_kernel, ebnm_mixture)) {
    for (call in calls) {
      fit <- unchecked(eval(call))
      for (at in list(200:1, c(17, 3, 17), 5)) {
        expect_within(predict(fit, d[at, ])$mean, c(coef(fit))[at], 2e-3)
      }
    }
  }
})

test_that("what cannot be replayed gets a message", {
  d <- areas()
  errors <- d$se
  fit <- ebnm_mixture(y ~ w, errors, data = d)
  expect_refusal(predict(fit, d[200:1, ]), "`s` is needed")
  fit <- ebnm_mixture(y ~ w, se * errors, data = d)
  expect_refusal(predict(fit, d[200:1, ]), "`s` is needed")

  fit <- ebnm_mixture(y ~ rank(w), se, data = d)
  expect_warning(predict(fit, d[1:9, ]), class = "ebkernel_relative_column")
})

test_that("a row with covariates and no observation gets its prior", {
  d <- areas()
  d$events <- rpois(200, 20 * exp(d$w / 2))
  d[1:2, c("y", "se", "events")] <- NA
  d$w[2] <- NA

  for (prior in c("auto", "npmle")) {
    fit <- ebnm_mixture(y ~ w, se, data = d, prior = prior, by_s = FALSE)
    found <- predict(fit, d[1:3, ], level = 0.9)
    expect_within(unlist(found[1, 1:2]), c(d$w[1], 1), 0.3)
    expect_identical(is.na(found$lower), c(FALSE, TRUE, FALSE))
    expect_equal(predict(fit, level = 0.9)[1:3, ], found)
    alone <- data.frame(y = NA, w = d$w[1])
    expect_equal(predict(fit, alone)$mean, found$mean[1])
    expect_identical(coef(fit)[1], NA_real_)

    formula <- from_counts(events, exposure = 20) ~ w
    fit <- ebnm_mixture(formula, data = d, prior = prior)
    expect_within(predict(fit, d[1, ])$mean, exp(d$w[1] / 2), 0.06)
  }

  fit <- ebnm_mixture(y ~ w, se, data = d, df = rep(5:6, 100))
  expect_within(predict(fit)$mean[1], d$w[1], 0.4)
  expect_within(predict(ebnm_kernel(y ~ w, se, data = d))$mean[1], d$w[1], 0.4)
})

test_that("formulas, residuals and intervals are as for lm()", {
  d <- areas()
  fit <- ebnm_mixture(y ~ w, se, data = d)
  expect_equal(formula(fit), y ~ w, ignore_formula_env = TRUE)
  expect_identical(labels(terms(fit)), "w")
  expect_refusal(formula(ebnm_mixture(d$y, d$se)), "no formula")

  expect_equal(residuals(fit, type = "pearson"), (d$y - coef(fit)) / d$se)
  expect_warning(
    residuals(fit, type = "partial"),
    class = "ebkernel_unused_option"
  )
  joined <- augment.ebkernel_fit(fit, interval = "confidence")
  expect_equal(joined$.lower, confint(fit)[, 1])
})
