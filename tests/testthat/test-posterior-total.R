test_that("under a given prior, a total adds independent posteriors", {
  x <- draw(40)
  exact <- slow_posterior(spiky, x, 1)
  weights <- seq(-2, 2, length.out = 40)
  group <- factor(rep(c("b", "a"), 20), c("b", "none", "a"))

  total <- posterior_total(fixed_fit(x), by = group, weights = weights)
  by_group <- function(values) c(tapply(values, group, sum, default = 0))
  expect_identical(rownames(total), levels(group))
  expect_within(total$estimate, by_group(weights * exact$mean), 1e-8)
  expect_within(total$sd^2, by_group(weights^2 * exact$sd^2), 1e-8)
  expect_within(total$upper, total$estimate + qnorm(0.975) * total$sd, 1e-3)
  expect_within(
    total$prob_positive[-2], pnorm(total$estimate / total$sd)[-2], 1e-4
  )
})

test_that("sums have the variances of a normal mixed model", {
  set.seed(1)
  g <- gl(100, 10)
  x <- rnorm(1000, 5 + rnorm(100)[g] + rnorm(1000, sd = 0.7))
  fit <- ebnm_mixture(x ~ g, 1)

  # The posterior covariance of one group's ten true values.
  covariance <- solve(solve(1 + diag(0.7^2, 10)) + diag(10))
  sds <- posterior_total(fit, by = g)$sd
  expect_within(median(sds) / sqrt(sum(covariance)), 1, 0.08)
  pair <- posterior_total(fit, 1:2, weights = c(1, -1))$sd
  expect_within(pair^2 / (2 * covariance[1] - 2 * covariance[2]), 1, 0.25)

  # With a free mean, the grand total is as uncertain as the sum of x.
  atoms <- ebnm_mixture(x ~ g, prior = "npmle")
  for (one in list(fit, ebnm_mixture(x), atoms)) {
    expect_within(posterior_total(one)$sd / sqrt(1000), 1, 0.15)
  }
})

test_that("the total of the significant rows is covered", {
  skip_on_cran()
  set.seed(1)
  covered <- replicate(150, {
    mu <- rnorm(1000, sd = 0.5)
    x <- rnorm(1000, mu)
    total <- posterior_total(ebnm_mixture(x), x > 1.645, level = 0.9)
    total$lower <= sum(mu[x > 1.645]) && sum(mu[x > 1.645]) <= total$upper
  })
  expect_gt(mean(covered), 0.82)
})

test_that("draws and totals agree, for every kind of fit", {
  skip_on_cran()
  set.seed(1)
  s <- draw_s(120)
  x <- draw(120, s)
  g <- gl(30, 4)
  z <- rnorm(120)
  arms <- make_arms(30, 4, 0.2, 0.2)
  fits <- list(
    ebnm_mixture(x, s), ebnm_mixture(x, s, df = 6, prior = "nonnegative"),
    ebnm_mixture(x + z + rnorm(30)[g] ~ z + g, s),
    ebnm_mixture(x + z ~ z + g, s, prior = "npmle"),
    ebnm_mixture(from_counts(rpois(120, 3 * rgamma(120, 3, 3)), exposure = 9)),
    ebnm_mixture(from_limits(exp(x / 5), exp((x - 2 * s) / 5),
                             exp((x + 2 * s) / 5), ratio = TRUE)),
    fit_arms(arms), fit_arms(arms, "test"),
    fit_records(make_records(record_families$Costs, 120, 5, 0.4, 0.5))
  )

  for (fit in fits) {
    draws <- simulate(fit, 2000, seed = 1)
    sums <- t(rowsum(t(draws[, 1:100]), rep(1:2, c(4, 96))))
    total <- posterior_total(fit, 1:100, rep(1:2, c(4, 96)))
    expect_within(colMeans(sums), total$estimate, 0.2 * total$sd)
    expect_within(apply(sums, 2, sd) / total$sd, c(1, 1), 0.12)

    below <- colMeans(draws <= rep(confint(fit, level = 0.6)[, 1], each = 2000))
    expect_gt(min(below), 0.16)
  }
})

test_that("rows are chosen in any way, and may be missing or repeated", {
  x <- setNames(c(draw(50), NA, 3), paste0("r", 1:52))
  fit <- ebnm_mixture(x, rep(1:0, c(51, 1)))
  expect_equal(posterior_total(fit, c("r2", "r1")), posterior_total(fit, 1:2))
  expect_equal(posterior_total(fit, x > 1), posterior_total(fit, which(x > 1)))
  expect_equal(
    posterior_total(fit, c(1, 1)), posterior_total(fit, 1, weights = 2)
  )
  expect_equal(posterior_total(fit, 7)$sd, fitted(fit)$sd[7])
  expect_within(unlist(posterior_total(fit, 52)), c(3, 0, 3, 3, 1), 1e-12)
  expect_within(unlist(posterior_total(fit, x > 99)), numeric(5), 1e-12)
  expect_identical(
    is.na(posterior_total(fit, 50:51, by = 1:2)$estimate), c(FALSE, TRUE)
  )

  expect_refusal(posterior_total(fit, 1:3, by = 1:2), "`by` has length 2")
  expect_refusal(posterior_total(fit, 1:3, weights = 1:2), "has length 2")
  expect_refusal(posterior_total(fit, c(TRUE, FALSE)), "`rows` has length 2")
  expect_refusal(posterior_total(ebnm_kernel(x)), "needs a posterior")
  expect_refusal(posterior_total(ebnm_mixture(ebnm_sketch(x))), "sketch")
})

test_that("the estimates of lifts add up to their true total", {
  set.seed(1)
  lift <- rlnorm(5000, sdlog = 0.3) - 1
  treated <- rbinom(5000, 1500, 0.015 * (1 + lift))
  fit <- ebnm_mixture(from_arms(treated, 1500, rbinom(5000, 1500, 0.015), 1500))
  total <- posterior_total(fit)
  expect_equal(total$estimate, sum(coef(fit)), tolerance = 1e-6)
  expect_within(total$estimate, sum(lift), 2.5 * total$sd)
  expect_within(sum(simulate(fit, 200)) / 200, total$estimate, 0.4 * total$sd)
})

test_that("the chance of being best is that of the posteriors", {
  x <- c(a = 1, b = 0.2, c = NA, d = -0.5, e = 2, f = 0)
  fit <- fixed_fit(x, prior = normal_mixture(1, 0, 1))
  beats <- function(gap) pnorm(gap / 2)

  ranks <- posterior_rank(fit, by = c(1, 1, 1, 2, 2, NA), level = 0.9)
  expect_identical(is.na(ranks$rank), 1:6 %in% c(3, 6))
  exact <- beats(c(0.8, -0.8, -2.5, 2.5))
  expect_within(ranks$prob_best[c(1, 2, 4, 5)], exact, 0.03)
  expect_within(ranks$rank[c(1, 2, 4, 5)], 2 - exact, 0.03)

  first <- integrate(Vectorize(function(value) {
    others <- pnorm(value, x[c(2, 4:6)] / 2, sqrt(0.5))
    dnorm(value, 0.5, sqrt(0.5)) * prod(others)
  }), -6, 6)$value
  expect_within(posterior_rank(fit)$prob_best[1], first, 0.03)
})

test_that("a group's own effect does not blur the ranks within it", {
  set.seed(1)
  g <- gl(600, 2)
  mu <- rnorm(600, sd = 3)[g] + rnorm(1200)
  fit <- ebnm_mixture(rnorm(1200, mu) ~ g, 1)
  chance <- posterior_rank(fit, by = g)$prob_best
  is_best <- mu == ave(mu, g, FUN = max)
  expect_within(mean(is_best[chance > 0.7]), mean(chance[chance > 0.7]), 0.05)
})
