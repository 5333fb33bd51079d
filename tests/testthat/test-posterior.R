test_that("summaries follow Bayes's formula, tabulated or not", {
  set.seed(1)
  many <- normal_mixture(runif(300), 3 * rnorm(300), c(0, 0, 1) * runif(300))
  for (prior in list(spiky, many)) {
    for (s in list(0.7, draw_s(3000))) {
      x <- 2 * draw(3000)
      fit <- fixed_fit(x, s, prior)
      tabulated <- with_size("table", 100, fixed_fit(x, s, prior))
      slow <- slow_posterior(prior, x, s)
      expect_within(unlist(fitted(tabulated)[-3]), unlist(slow[1:3]), 1e-7)
      expect_within(fitted(fit)$mean, slow$mean, 1e-8)
      expect_within(fitted(fit)$sd, slow$sd, 1e-7 * slow$sd)
      expect_within(fitted(fit)$lfsr, slow$lfsr, 1e-8)
      expect_equal(fitted(fit)$second_moment, slow$mean^2 + slow$sd^2)
      expect_within(logLik(fit), sum(slow$log_density), 1e-6)
      expect_equal(predict(fit, x, s), fitted(fit)[c("mean", "sd", "lfsr")])
    }
  }
})

test_that("far values and tiny errors give no NaN", {
  grid <- expand.grid(
    x = c(-1e300, -1e8, 0, 1.4, 1e150), s = c(1e-200, 1e-8, 1, 1e200)
  )
  for (prior in list(spiky, normal_mixture(1, c(0, 3)))) {
    fit <- fixed_fit(grid$x, grid$s, prior)
    expect_true(all(is.finite(c(coef(fit), vcov(fit), confint(fit)))))
    expect_true(all(fitted(fit)$lfsr >= 0 & fitted(fit)$lfsr <= 1))
  }
  expect_equal(coef(fit)[grid$s == 1e-8], c(0, 0, 0, 0, 3))
})

test_that("quantiles invert the distribution function", {
  x <- c(-6, -2, 0.2, 1.7, 3, 9)
  probs <- c(1e-6, 0.05, 0.3, 0.5, 0.8, 0.999)
  quantiles <- quantile(fixed_fit(x), probs)
  for (i in seq_along(x)) {
    cdf <- Vectorize(function(q) slow_cdf(slow_components(spiky, x[i], 1), q))
    expect_true(all(cdf(quantiles[i, ] + 1e-8) >= probs))
    expect_true(all(cdf(quantiles[i, ] - 1e-8) <= probs))
  }
  expect_identical(colnames(quantiles)[4], "50%")
})

test_that("intervals have the closed form for a normal prior", {
  fit <- fixed_fit(
    c(a = 1, b = -4, c = NA, d = 2), c(1, 1, 1, 0), normal_mixture(1, 0, 1)
  )
  half <- qnorm(0.95) * sqrt(0.5)
  expected <- rbind(
    a = 0.5 + c(-half, half), b = -2 + c(-half, half), c = NA, d = 2
  )
  colnames(expected) <- c("5 %", "95 %")
  expect_equal(confint(fit, level = 0.9), expected)
  expect_equal(confint(fit, c("d", "a"), 0.9), expected[c(4, 1), ])
  expect_equal(confint(fit, -1, 0.9, nsim = 10), expected[-1, ])
  expect_refusal(confint(fit, "e"), "`parm` matches no observation")
  expect_refusal(confint(fit, level = 95), "`level`")
  expect_refusal(quantile(fit, 2), "`probs` is outside")
})

test_that("draws have the posterior's moments, and a seed spares the stream", {
  x <- c(-2, 0.5, 3)
  set.seed(1)
  stream <- .Random.seed
  draws <- simulate(fixed_fit(x), 2e4, seed = 5)
  expect_identical(.Random.seed, stream)
  expect_identical(simulate(fixed_fit(x), 2e4, seed = 5), draws)
  slow <- slow_posterior(spiky, x)
  expect_within(colMeans(draws), slow$mean, 4 * slow$sd / sqrt(2e4))
  expect_within(apply(draws, 2, sd), slow$sd, 0.05 * slow$sd)
})

test_that("a kernel fit points to ebnm_mixture()", {
  fit <- ebnm_kernel(1:5)
  for (method in list(confint, quantile, simulate, vcov, logLik)) {
    expect_refusal(method(fit), "ebnm_mixture")
  }
})

test_that("draws carry the seed that reproduces them", {
  fit <- fixed_fit(1:3)
  expect_identical(
    attr(simulate(fit, seed = 4), "seed"),
    structure(4, kind = as.list(RNGkind()))
  )
  draws <- simulate(fit)
  use_stream(attr(draws, "seed"))
  expect_identical(simulate(fit), draws)
})

test_that("a row that no component can reach does not change those beside it", {
  prior <- normal_mixture(c(8, 1, 1), c(0, 1, 3), c(0, 0.3, 0.5))
  x <- rep(c(0.8, 1.5, -1e4, 42), 2500)
  s <- rep(c(1.1, 1), 5000)
  fit <- ebnm_mixture(x, s, g_init = prior, fix_g = TRUE)
  weights <- outer(seq_along(x), 1:3, function(i, k) {
    prior$weight[k] * dnorm(x[i], prior$mean[k], sqrt(s[i]^2 + prior$sd[k]^2))
  })
  near <- x > -10
  at_zero <- (weights[, 1] / rowSums(weights))[near]
  expect_within(posterior_prob(fit, -1e-12, 0)[near], at_zero, 1e-8)
  expect_within(posterior_prob(fit), rep(1, 1e4), 1e-12)
})

test_that("the chances of being in the top sum to the number of places", {
  set.seed(1)
  fit <- ebnm_mixture(rnorm(60, rnorm(60, sd = 2)))
  expect_within(sum(posterior_rank(fit, top = 0.1)$prob_top), 6, 1e-6)
})
