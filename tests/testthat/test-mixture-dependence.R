# The Bayes estimate under a spike at zero beside one normal part.
spike_and_slab <- function(zeros, mean, sd, s) {
  n <- length(s)
  mu <- rbinom(n, 1, 1 - zeros) * rnorm(n, mean, sd)
  x <- rnorm(n, mu, s)
  slab <- (1 - zeros) * dnorm(x, mean, sqrt(sd^2 + s^2))
  share <- slab / (slab + zeros * dnorm(x, 0, s))
  list(x = x, mu = mu, best = share * (x + (mean - x) * s^2 / (sd^2 + s^2)))
}

test_that("location, scale and weights follow s, gradually or abruptly", {
  s <- draw_s(2000)^1.4
  designs <- list(
    centre = list(0, 2 * cos(3 * log(s)), 0.4),
    centre = list(0, s > 1, 0.3),
    spread = list(0, 0, 1 / s), zeros = list(plogis(3 * log(s)), 3, 1),
    zeros = list(ifelse(s > 0.8, 0.95, 0.4), 0, 3)
  )
  for (k in seq_along(designs)) {
    d <- do.call(spike_and_slab, c(designs[[k]], list(s)))
    fit <- ebnm_mixture(d$x, s)
    regret <- function(fit) sum((coef(fit) - d$best)^2)
    expect_lt(regret(fit), 0.25 * regret(ebnm_mixture(d$x, s, by_s = FALSE)))
    expect_gt(coverage(fit, d$mu), 0.86)
    expect_output(print(fit), paste0("with: s, in its.*", names(designs)[k]))
  }
})

test_that("where there is no relation, looking for one costs next to nothing", {
  s <- draw_s(1000)
  gaps <- replicate(10, {
    x <- spike_and_slab(0.8, 0, 3, s)$x
    sum((coef(ebnm_mixture(x, s)) - coef(ebnm_mixture(x, s, by_s = FALSE)))^2)
  })
  expect_lt(mean(gaps), 1)
})

test_that("a covariate may set the scale", {
  set.seed(1)
  z <- rnorm(2000)
  d <- spike_and_slab(0, 0, exp(0.7 * z), rep(1, 2000))
  fit <- ebnm_mixture(d$x ~ z)
  expect_lt(sum((coef(fit) - d$best)^2), 15)
  table <- summary(fit)$coefficients
  expect_within(table["z (log scale)", "estimate"], 0.7, 0.1)
})

test_that("the fitted prior carries its dependence", {
  s <- draw_s(500)
  x <- spike_and_slab(0, 3 * log(s), 0.5, s)$x
  fit <- ebnm_mixture(x, s)
  prior <- fit$fitted_g
  expect_s3_class(prior, "normal_mixture")
  expect_within(sum(prior$weight * prior$mean), mean(coef(fit)), 0.05)
  again <- ebnm_mixture(x, s, g_init = prior, fix_g = TRUE)
  expect_identical(again$fitted_g, prior)
  expect_equal(coef(again), coef(fit))
  expect_equal(bayes_rule(prior, s)(x), coef(fit))
  expect_within(bayes_risk(prior, 1), 0.2, 0.1)

  # Without its dependence, or once edited, it is the mixture that it shows.
  flat <- ebnm_mixture(x, s, g_init = prior, fix_g = TRUE, by_s = FALSE)
  expect_equal(coef(flat), slow_posterior(prior, x, s)$mean)
  prior$mean <- prior$mean + 1
  expect_equal(bayes_rule(prior, s)(x), slow_posterior(prior, x, s)$mean)

  z <- data.frame(z = runif(500), g = c("a", "b"))
  fit <- ebnm_mixture(x + z$z, s, covariates = z)
  again <- ebnm_mixture(x + z$z, s, covariates = z, g_init = fit, fix_g = TRUE)
  expect_equal(coef(again), coef(fit))
})

test_that("beyond the fitted range of s, the relation is held at its end", {
  s <- draw_s(500)
  fit <- ebnm_mixture(spike_and_slab(0, 3 * log(s), 0.5, s)$x, s)
  far <- predict(fit, c(0, 0, 0), c(1e9, 1e12, Inf))$mean
  expect_within(far, rep(3 * log(max(s)), 3), 2 * predict(fit, 0, Inf)$sd)
  expect_within(far, rep(far[3], 3), 1e-6)
})

test_that("a sketch learns the dependence, and a table serves many rows", {
  s <- draw_s(5.1e5)
  d <- spike_and_slab(plogis(3 * log(s)), 0, 3, s)
  sketched <- ebnm_mixture(ebnm_sketch(d$x, s))
  estimates <- predict(sketched, d$x, s, output = "posterior_mean")$mean
  expect_lt(mean((estimates - d$best)^2), 1e-3)
  at <- 1:2000
  expect_within(estimates[at], predict(sketched, d$x[at], s[at])$mean, 1e-6)
})

test_that("the batting hold-out gains from the dependence", {
  b <- read_published("batting-2005.csv")
  b <- b[b$at_bats_1 >= 11, ]
  first <- asin(sqrt((b$hits_1 + 0.25) / (b$at_bats_1 + 0.5)))
  second <- asin(sqrt((b$hits_2 + 0.25) / (b$at_bats_2 + 0.5)))
  error <- function(guess) {
    sum(((second - guess)^2 - 0.25 / b$at_bats_2)[b$at_bats_2 >= 11])
  }
  fit <- ebnm_mixture(first, 0.5 / sqrt(b$at_bats_1))
  expect_lte(error(coef(fit)) / error(first), 0.32)
})
