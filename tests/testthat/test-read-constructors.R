test_that("rates are close to Bayes's, with many events or hardly any", {
  set.seed(1)
  trials <- 100 + rnbinom(2000, 1, mu = 1000)
  for (prior in list(c(20, 980), c(2, 3998), c(998, 2))) {
    mu <- rbeta(2000, prior[1], prior[2])
    events <- rbinom(2000, trials, mu)
    fit <- ebnm_mixture(from_counts(events, trials))
    best <- (events + prior[1]) / (trials + sum(prior))
    expect_lt(squared_error(fit, mu), 1.15 * mean((best - mu)^2))
    expect_gt(coverage(fit, mu), 0.84)
    expect_true(all(confint(fit) >= 0, confint(fit) <= 1))
  }
})

test_that("Poisson counts work in formulas, new data and sketches", {
  set.seed(1)
  places <- data.frame(people = round(rlnorm(1500, 10, 1)), urban = 0:1)
  mu <- rgamma(1500, 10, 1e5) * (1 + places$urban)
  places$cases <- rpois(1500, places$people * mu)
  fit <- ebnm_mixture(
    from_counts(cases, exposure = people) ~ urban, data = places
  )
  expect_within(coverage(fit, mu), 0.9, 0.04)
  expect_equal(predict(fit, places)$mean, coef(fit))
  expect_equal(
    posterior_prob(fit, 1e-4, newdata = places), posterior_prob(fit, 1e-4)
  )
  table <- from_counts(places$cases, exposure = places$people)
  plain <- ebnm_mixture(table)
  sketched <- ebnm_mixture(ebnm_sketch(table))
  expect_equal(predict(sketched, table)$mean, coef(plain), tolerance = 1e-4)
  again <- ebnm_mixture(table, g_init = plain, fix_g = TRUE)
  expect_equal(coef(again), coef(plain))
  expect_lt(squared_error(ebnm_kernel(table), mu), mean((table$x - mu)^2))
  expect_refusal(predict(plain, 0.1, 0.01), "from_counts")
  low <- discoveries(plain, beyond = 1.5e-4, side = "below")
  expect_lt(mean(mu[low$row] > 1.5e-4), 0.1)
})

test_that("no events, all events and no trials are ordinary", {
  expect_lt(max(confint(ebnm_mixture(from_counts(rep(0, 50), 10)))), 0.1)
  expect_gt(min(confint(ebnm_mixture(from_counts(rep(10, 50), 10)))), 0.9)
  rates <- coef(ebnm_mixture(from_counts(c(0, NA, 3, 4, 5), c(0, 9, 9, 9, 9))))
  expect_within(rates[1], 4 / 9, 0.1)
  expect_identical(rates[2], NA_real_)
})

test_that("two arms give lifts, and nothing where the arms are alike", {
  set.seed(1)
  arm <- function(users, rate) rbinom(1000, users, rate)
  for (users in c(30, 1e4)) {
    fit <- ebnm_mixture(from_arms(
      arm(users, 0.05), users, arm(2 * users, 0.05), 2 * users
    ))
    expect_identical(nrow(discoveries(fit)), 0L)
  }
  mu <- rep(c(0, 0.5, -0.3), c(800, 100, 100))
  fit <- ebnm_mixture(
    from_arms(arm(1e4, 0.05 * (1 + mu)), 1e4, arm(1e4, 0.05), 1e4)
  )
  expect_within(c(tapply(coef(fit), mu, mean)), c(-0.3, 0, 0.5), 0.02)
  harms <- discoveries(fit, side = "below")
  expect_within(c(nrow(harms), sum(mu[harms$row] < 0)), c(100, 100), 3)
})

test_that("limits and p-values give the fit of their x and s", {
  s <- draw_s(300) / 5
  x <- draw(300, 5 * s) / 5
  logs <- ebnm_mixture(x, s)
  half <- qnorm(0.95) * s
  fit <- ebnm_mixture(from_limits(x, x - half, x + half, 0.9))
  expect_equal(coef(fit), coef(logs), tolerance = 1e-6)
  fit <- ebnm_mixture(from_p(x, 2 * pnorm(-abs(x / s))))
  expect_equal(coef(fit), coef(logs), tolerance = 1e-6)
  fit <- ebnm_mixture(
    from_limits(exp(x), exp(x - half), exp(x + half), 0.9, ratio = TRUE)
  )
  expect_equal(coef(fit), exp(coef(logs)), tolerance = 1e-6)
  expect_equal(confint(fit), exp(confint(logs)), tolerance = 1e-6)
  expect_identical(
    discoveries(fit, beyond = 1.2)$row, discoveries(logs, beyond = log(1.2))$row
  )
  expect_equal(from_p(3, 2 * pt(-2, 5), df = 5)$s, 1.5)
  edges <- list(
    from_p(c(5, 1, 0, 2), c(0, 1, 1, 0.04)),
    from_limits(c(1, 0.01, 2), c(1, 0, 1.25), c(1, 0.4, Inf), ratio = TRUE)
  )
  for (table in edges) {
    expect_true(all(table$s > 0, is.finite(confint(ebnm_mixture(table)))))
  }
})

test_that("impossible input names its row", {
  expect_refusal(from_counts(c(1, 5), 4), "more than `trials`.*row 2")
  expect_refusal(from_counts(-1, 4), "negative.*row 1")
  expect_refusal(from_counts(1), "either `trials` or `exposure`")
  expect_refusal(from_arms(1:2, 9, c(1, 10), 9), "control_events.*row 2")
  expect_refusal(from_limits(1:2, c(0, 3), 2), "above `upper` in row 2")
  expect_refusal(from_p(1:2, c(0.1, 2)), "outside \\[0, 1\\] in row 2")
  expect_refusal(ebnm_mixture(from_counts(1, 2), 1), "`s` cannot be given")
})

test_that("ranks have intervals, and a bottom", {
  fit <- fixed_fit(draw(20), 1, normal_mixture(1, 0, 2))
  places <- apply(-simulate(fit, 4000, seed = 2), 1, rank)
  ranks <- posterior_rank(fit, bottom = 0.2, level = 0.8)
  expect_within(ranks$prob_bottom, rowMeans(places > 16), 0.035)
  expect_within(ranks$upper, apply(places, 1, quantile, 0.9), 1.01)
})

test_that("no number of variants averages away a shared control's error", {
  set.seed(1)
  fit <- ebnm_mixture(from_arms(rbinom(300, 2000, 0.1), 2000, 200, 2000))

  # The standard error of the control's log rate.
  shared <- sqrt(1 / 200 - 1 / 2000)
  expect_gt(min(fitted(fit)$sd / (1 + coef(fit))), 0.8 * shared)
})
