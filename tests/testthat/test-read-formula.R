lift_table <- function(n = 200) {
  se <- draw_s(n)
  table <- data.frame(
    se = se, users = rexp(n), country = sample(c("de", "fr", "it"), n, TRUE),
    row.names = paste0("test", seq_len(n))
  )
  table$lift <- draw(n, se) + log(table$users) + (table$country == "fr")
  table
}

test_each("a formula gives what its columns give", {
  tests <- lift_table()
  fit <- estimate(lift ~ country + log(users), s = se, data = tests)
  columns <- data.frame(tests$country, log(tests$users))
  plain <- estimate(tests$lift, tests$se, covariates = columns)
  expect_equal(coef(fit), setNames(coef(plain), rownames(tests)))
  expect_equal(predict(fit, tests[9:1, ])$mean, coef(plain)[9:1])
  expect_equal(
    predict(fit, tests[1:2, ], s = 2 * se)$mean,
    predict(
      plain, tests$lift[1:2], 2 * tests$se[1:2], covariates = columns[1:2, ]
    )$mean
  )
  alone <- estimate(lift, se, data = tests)
  expect_equal(coef(alone), coef(estimate(lift ~ 1, se, data = tests)))
  expect_equal(predict(alone, tests)$mean, unname(coef(alone)))
})

test_that("interactions and bases are those of lm(), in new data too", {
  tests <- lift_table()
  for (formula in c(lift ~ country * users, lift ~ poly(users, 2):country)) {
    model <- lm(formula, tests)
    fit <- ebnm_kernel(
      formula, 1,
      data = tests, max_shift = Inf, bandwidth = 1e3
    )
    expect_within(
      sort(summary(fit)$coefficients$estimate), sort(coef(model)), 1e-4
    )
    expect_within(predict(fit, tests[1:3, ])$mean, predict(model)[1:3], 1e-3)
  }
})

test_that("update() changes the call, which holds no data", {
  tests <- lift_table()
  fit <- ebnm_mixture(lift ~ country, se, data = tests)
  expect_equal(
    coef(update(fit, . ~ . + users, prior = "npmle")),
    coef(
      ebnm_mixture(lift ~ country + users, se, data = tests, prior = "npmle")
    )
  )
  fit <- do.call(ebnm_kernel, list(tests$lift, tests$se))
  expect_lt(object.size(fit$call), 2000)
  expect_equal(
    coef(update(fit, bandwidth = 1)),
    coef(ebnm_kernel(tests$lift, tests$se, bandwidth = 1))
  )
  fit <- do.call(ebnm_kernel, list(lift ~ users, 1, data = tests))
  expect_refusal(update(fit), "no copy of `data`")
  expect_equal(coef(update(fit, data = tests)), coef(fit))
})

test_that("the tidiers and chunks take data frames", {
  skip_if_not_installed("generics")
  tests <- lift_table()
  fit <- ebnm_mixture(lift ~ log(users), se, data = tests)
  augmented <- generics::augment(fit, newdata = tests, conf.int = TRUE)
  expect_equal(augmented$.upper, unname(confint(fit)[, 2]))
  expect_equal(augmented$country, tests$country)
  table <- generics::tidy(fit, conf.int = TRUE, component = "coefficients")
  expect_true(table$conf.low[2] < 1 && 1 < table$conf.high[2])
  chunks <- predict_chunks(
    fit, list(1:100, 101:200), function(at) tests[at, ],
    function(estimates, at) estimates$lower,
    level = 0.95
  )
  expect_equal(unlist(chunks), augmented$.lower)
})

test_that("bad formulas and data are refused", {
  tests <- lift_table()
  fit <- function(x, ...) ebnm_kernel(x, 1, data = tests, ...)
  expect_refusal(fit(~users), "on the left")
  expect_refusal(fit(lift ~ (1 | country)), "random effect")
  expect_refusal(fit(lift ~ 0 + users), "drop the intercept")
  expect_refusal(fit(lift ~ absent), "'absent' not found")
  expect_refusal(fit(lift ~ users, covariates = 1), "with a formula")
  expect_refusal(ebnm_kernel(1, data = 1), "`data` must be a data frame")
  users <- tests$users
  expect_refusal(predict(fit(lift ~ users), tests["lift"]), "lacks.*`users`")
  expect_refusal(predict(fit(lift ~ users), tests["users"]), "column `lift`")
})
