test_that("the list is the longest whose mean lfsr is within the rate", {
  x <- setNames(c(NA, 2 * draw(300)), paste0("g", 0:300))
  fit <- fixed_fit(x)
  lfsr <- slow_posterior(spiky, x[-1])$lfsr
  svalue <- vapply(lfsr, function(own) mean(lfsr[lfsr <= own]), 0)
  found <- discoveries(fit, 0.1)
  expect_identical(found$row, order(lfsr)[sort(svalue) <= 0.1] + 1L)
  expect_equal(found$svalue, svalue[found$row - 1])
  expect_identical(found$name, names(x)[found$row])

  lfdr <- vapply(x[-1], function(x) slow_components(spiky, x, 1)$weight[1], 0)
  qvalue <- vapply(lfdr, function(own) mean(lfdr[lfdr <= own]), 0)
  expect_equal(found$qvalue, unname(qvalue[found$row - 1]))
  expect_identical(nrow(discoveries(fit, 1)), 300L)
  expect_identical(nrow(discoveries(fixed_fit(0))), 0L)
})

test_that("no row is lost at any rate, with ties and missing rows", {
  fit <- fixed_fit(c(round(2 * draw(400), 1), NA))
  lfsr <- fitted(fit)$lfsr
  svalue <- vapply(lfsr, function(own) mean(lfsr[which(lfsr <= own)]), 0)
  for (rate in c(0, 1e-4, 1:20 / 32, 1)) {
    expect_setequal(
      discoveries(fit, rate)$row,
      which(svalue <= rate & (lfsr < 0.5 | rate == 1))
    )
  }
  expect_equal(summary(fit)$discoveries, sum(svalue <= 0.05, na.rm = TRUE))
})

test_that("claims and chances beyond a threshold follow Bayes's formula", {
  x <- c(-5, -1, 0.5, 3, 7)
  cdf <- function(value) {
    vapply(x, function(x) slow_cdf(slow_components(spiky, x, 1), value), 0)
  }
  fit <- fixed_fit(x)
  found <- discoveries(fit, 1, beyond = 1)
  expect_equal(found$lfsr, pmin(cdf(1), 1 - cdf(-1))[found$row])
  expect_null(found$qvalue)
  expect_equal(posterior_prob(fit, 0), 1 - cdf(0))
  expect_equal(posterior_prob(fit, -1, 3), cdf(3) - cdf(-1))
  expect_identical(dim(posterior_prob(fixed_fit(diag(2)), 0)), c(2L, 2L))
  expect_refusal(posterior_prob(fit, 1, 0), "`lower` is above")
  expect_refusal(discoveries(fit, beyond = -1), "`beyond`")
  expect_refusal(discoveries(fit, 5), "`rate`")
})

test_that("ranks have the closed form for a normal prior", {
  s <- draw_s(30)
  fit <- fixed_fit(c(draw(30, s), NA), c(s, 1), normal_mixture(1, 0, 2))
  mean <- coef(fit)[1:30]
  variance <- vcov(fit)[1:30]
  below <- pnorm(-outer(mean, mean, "-") / sqrt(outer(variance, variance, "+")))
  stream <- .Random.seed
  ranks <- posterior_rank(fit, 0.2)
  expect_identical(.Random.seed, stream)
  expect_within(ranks$rank[1:30], rowSums(below) + 0.5, 0.02)
  expect_true(all(is.na(ranks[31, ])))
})

test_that("ranks agree with simulation, ties included", {
  for (top in c(0.1, 0.6)) {
    fit <- fixed_fit(c(draw(19), 3), c(rep(1, 19), 0))
    draws <- simulate(fit, 1e4, seed = 1)
    places <- apply(-draws, 1, rank, ties.method = "random")
    ranks <- posterior_rank(fit, top)
    expect_within(ranks$rank, rowMeans(places), 0.2)
    expect_within(ranks$prob_top, rowMeans(places <= 20 * top), 0.025)
  }
})

test_that("pure noise gives no flood, under any prior", {
  for (prior in c("auto", "npmle")) {
    counts <- vapply(66:105, function(seed) {
      set.seed(seed)
      nrow(discoveries(ebnm_mixture(rnorm(1000), prior = prior)))
    }, 0)
    expect_lte(sum(counts > 0), 3)
    expect_lte(max(counts), 3)
  }
})

test_that("an empirical null does not take a slight bias for signal", {
  set.seed(1)
  wrong <- replicate(6, {
    mu <- rbinom(2e4, 1, 0.1) * rnorm(2e4, sd = 2.5)
    fit <- ebnm_mixture(rnorm(2e4, mu + 0.03), null = "empirical")
    wrong_share(discoveries(fit), mu)
  })
  expect_within(mean(wrong), 0.05, 0.015)
})

test_that("intervals cover where a hump looks like a spike", {
  set.seed(1)
  for (n in c(8, 200, 2000)) {
    covered <- replicate(max(2000 / n, 30), {
      sd <- if (n < 2000) 0.5 else rep(c(0.25, 2.5), c(1800, 200))
      mu <- rnorm(n, sd = sd)
      coverage(ebnm_mixture(rnorm(n, mu)), mu)
    })
    expect_gt(mean(covered), 0.87)
  }
})

test_that("a kernel fit says what to call instead", {
  fit <- ebnm_kernel(1:5)
  for (method in list(discoveries, posterior_prob, posterior_rank)) {
    expect_refusal(method(fit), "ebnm_mixture")
  }
  expect_refusal(predict(fit, 1, level = 0.9), "ebnm_mixture")
  expect_refusal(discoveries(1:5), "`fit` must be")
})
