test_that("a lift's likelihood is binomial, given the total of rare events", {
  prior <- normal_mixture(c(0.5, 0.3, 0.2), c(0, 1, -0.7))
  treated <- c(0, 3, 9, 1)
  control <- c(2, 0, 1, 1)
  arms <- from_arms(treated, 9e9, control, 1e9, 1:4)
  fit <- ebnm_mixture(arms, g_init = prior, fix_g = TRUE)

  chance <- vapply(1:4, function(i) {
    share <- plogis(prior$mean + log(9))
    joint <- prior$weight * dbinom(treated[i], treated[i] + control[i], share)
    joint[2] / sum(joint)
  }, 0)
  expect_within(posterior_prob(fit, 0.5), chance, 1e-6)
})

test_that("an odds ratio's likelihood is nearly noncentral hypergeometric", {
  treated <- list(events = c(1, 0, 9, 38), size = c(40, 25, 20, 40))
  control <- list(events = c(4, 3, 14, 17), size = c(40, 60, 25, 20))
  rows <- conditional_odds_ratio(treated, control)
  shift <- log((rows$values + 0.5) / (rows$sizes - rows$values + 0.5)) - rows$x

  for (i in 1:4) {
    total <- treated$events[i] + control$events[i]
    null <- dhyper(0:total, treated$size[i], control$size[i], total)
    for (theta in c(-0.8, 0.5)) {
      exact <- theta * treated$events[i] - log(sum(null * exp(theta * 0:total)))
      fall <- log1p(exp(shift[i] + theta)) - log1p(exp(shift[i]))
      expect_within(rows$values[i] * theta - rows$sizes[i] * fall, exact, 0.04)
    }
  }
})

test_that("few events are covered, and no split gives false discoveries", {
  skip_on_cran()
  set.seed(1)
  n <- round(rlnorm(2000, log(300), 1)) + 20
  ratio <- rlnorm(2000, 0, 0.5)
  fit <- ebnm_mixture(
    from_arms(rbinom(2000, n, 0.01 * ratio), n, rbinom(2000, n, 0.01), n)
  )
  expect_within(coverage(fit, ratio - 1), 0.9, 0.03)

  for (rate in c(0.01, 0.7)) {
    n <- ceiling(rlnorm(4000, log(3 / rate), 1))
    treated <- rbinom(4000, 9 * n, rate)
    arms <- from_arms(treated, 9 * n, rbinom(4000, n, rate), n)
    fit <- ebnm_mixture(arms, null = "theoretical")
    expect_identical(nrow(discoveries(fit)), 0L)
  }

  arms <- from_arms(rbinom(200, 99, 0.02), 99, rbinom(200, 99, 0.02), 99)
  expect_warning(ebnm_kernel(arms), class = "ebkernel_few_events")
})

test_that("log odds ratios with few events use their counts, or warn", {
  skip_if_not_installed("metafor")
  set.seed(1)
  effect <- rnorm(1500, -0.5, 0.3)
  odds <- rnorm(1500, -2.5, 0.5)
  trials <- data.frame(year = 1:1500, n = 10 + rpois(1500, 60))
  trials$sick <- rbinom(1500, trials$n, plogis(odds + effect))
  trials$well <- trials$n - trials$sick
  trials$control <- rbinom(1500, trials$n, plogis(odds))
  table <- metafor::escalc(
    "OR",
    ai = sick, bi = well, ci = control, n2i = n, data = trials
  )

  expect_silent(fit <- ebnm_mixture(table))
  expect_within(coverage(fit, effect), 0.91, 0.05)
  expect_equal(predict(fit, table[3:1, ])$mean, coef(fit)[3:1])
  by_formula <- ebnm_mixture(yi ~ 1, data = table)
  expect_equal(predict(by_formula, table[3:1, ])$mean, coef(fit)[3:1])
  expect_within(predict(fit, 2, 0.001)$mean, 2, 0.01)

  expect_few_events <- function(kinds) expect_true("few_events" %in% kinds)
  expect_few_events(warnings_from(ebnm_mixture(table$yi, sqrt(table$vi))))
  expect_few_events(warnings_from(ebnm_mixture(table[c("yi", "vi")])))
})

test_that("shared controls are found where chance cannot explain them", {
  set.seed(1)
  count <- function(arms, ...) {
    table <- from_arms(arms$treated, arms$users, arms$control, arms$users, ...)
    length(unique(table$controls$id))
  }

  expect_identical(count(make_arms(1000, 1)), 0L)
  expect_within(count(make_arms(500, 4)), 485, 15)
  expect_identical(count(make_arms(3, 40)[sample(120), ]), 3L)

  shuffled <- make_arms(500, 4)[sample(2000), ]
  expect_identical(count(shuffled, shuffled$test), 500L)
  expect_output(print(fit_arms(shuffled, "test")), "share 500 controls")
  expect_refusal(from_arms(1:2, 9, 3:4, 9, c("a", "a")), "other counts.*row 2")
})

test_that("the error of a shared control passes for no effect", {
  skip_on_cran()
  set.seed(1)
  for (prior in c("auto", "npmle")) {
    fit <- fit_arms(make_arms(400, 4), "test", prior = prior)
    expect_identical(nrow(discoveries(fit)), 0L)
  }

  for (right in c("1", "test", "z")) {
    found <- replicate(20, nrow(discoveries(fit_arms(make_arms(8, 12), right))))
    expect_lte(mean(found > 0), 0.15)
  }

  arms <- make_arms(300, 4, between = 0.2, within = 0.13)
  expect_gt(coverage(fit_arms(arms, "test"), arms$lift), 0.87)
})

test_that("a slope between controls has the standard error of its tests", {
  set.seed(1)
  arms <- make_arms(200, 6)
  tests <- aggregate(arms[c("treated", "control", "z")], arms["test"], mean)
  exact <- coef(summary(lm(log(treated / control) ~ z, tests)))[, 2]
  found <- summary(fit_arms(arms, "z"))$coefficients$std.error[1:2]
  expect_within(found, exact, 0.2 * exact)
})

test_that("controls with no events leave the estimates of lifts moderate", {
  skip_on_cran()
  set.seed(1)
  for (tests in rep(c(15, 60, 300), 8)) {
    users <- sample(c(30, 80, 150), 1)
    arms <- make_arms(tests, 1, 0.2, users = users, base_sd = 0.5)
    expect_lt(mean((coef(fit_arms(arms)) - arms$lift)^2), 3)
  }
})
