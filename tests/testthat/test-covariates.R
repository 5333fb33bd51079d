covariate_data <- function(n = 300) {
  s <- draw_s(n)
  covariates <- data.frame(
    dose = runif(n), site = factor(sample(letters[1:6], n, TRUE)),
    kind = sample(c("p", "q", "r"), n, TRUE), flag = runif(n) < 0.3
  )
  x <- draw(n, s) + 5 * covariates$dose + as.integer(covariates$site)
  list(x = x, s = s, covariates = covariates)
}

test_each("covariates add a weighted regression to its shrunken residuals", {
  d <- covariate_data()
  model <- lm(d$x ~ ., d$covariates, weights = 1 / d$s^2)
  plain <- estimate(unname(residuals(model)), d$s)
  fit <- estimate(d$x, d$s, covariates = d$covariates)
  expect_within(coef(fit), fitted(model) + coef(plain), 1e-5)

  new <- d$covariates[c(5, 9), 4:1]
  baseline <- predict(model, new)
  expect_within(
    predict(fit, c(1, 8), 1, covariates = new)$mean,
    baseline + predict(plain, c(1, 8) - baseline, 1)$mean, 1e-5
  )
})

test_that("the form of the covariates does not matter", {
  d <- covariate_data()
  fit <- function(covariates) {
    coef(ebnm_kernel(d$x, d$s, covariates = covariates))
  }
  plain <- fit(d$covariates)
  expect_equal(fit(model.matrix(~., d$covariates)), plain)
  expect_equal(fit(unname(model.matrix(~., d$covariates))), plain)
  collinear <- transform(
    d$covariates,
    again = 1e9 + 2^20 * dose, constant = 3, nested = site == "a",
    level = sqrt(as.integer(site)), single = "only"
  )
  expect_equal(fit(collinear), plain)
  expect_equal(fit(d$covariates$site), fit(d$covariates["site"]))
  dose <- d$covariates$dose
  expect_equal(fit(data.frame(p = I(poly(dose, 2)))), fit(cbind(dose, dose^2)))
})

test_each("awkward rows keep their meaning beside covariates", {
  d <- covariate_data()
  before <- coef(estimate(d$x, d$s, covariates = d$covariates))
  extra <- d$covariates[1:4, ]
  extra$dose[1] <- NA
  extra$site <- c("a", "alone", "a", "b")
  fit <- estimate(
    c(1, 2.2, 3.3, NA, d$x), c(1, 1, 0, 1, d$s),
    covariates = rbind(extra, d$covariates)
  )
  expect_identical(coef(fit)[1:4], c(NA, 2.2, 3.3, NA))
  expect_within(coef(fit)[-(1:4)], before, 1e-5)
  expect_output(print(fit), "1 fitted exactly by the covariates")
})

test_each("an outlier does not drag the regression", {
  d <- covariate_data()
  before <- coef(estimate(d$x[-1], d$s[-1], covariates = d$covariates[-1, ]))
  for (outlier in c(1e8, -1e300)) {
    after <- coef(estimate(c(outlier, d$x[-1]), d$s, covariates = d$covariates))
    expect_equal(after[1], outlier)
    expect_within(after[-1], before, 0.1)
  }
})

test_that("a distant group is not taken for outliers", {
  x <- draw(300)
  group <- rep(c("small", "large"), c(5, 295))
  shift <- 1e6 * (group == "small")
  expect_within(
    coef(ebnm_kernel(x + shift, covariates = group)) - shift,
    coef(ebnm_kernel(x, covariates = group)), 1e-6
  )
})

test_that("a factor may have very many levels", {
  group <- rep(seq_len(2e4), 5)
  x <- draw(1e5) + group
  means <- ave(x, group)
  expect_within(
    coef(ebnm_kernel(x, covariates = factor(group))),
    means + coef(ebnm_kernel(x - means)), 1e-6
  )
})

test_that("the MAD, the bound and the posteriors allow for the baseline", {
  d <- covariate_data()
  model <- lm(d$x ~ ., d$covariates)
  fit <- ebnm_kernel(d$x, "mad", covariates = d$covariates, bound = 4)
  expect_equal(summary(fit)$s, mad(residuals(model)))
  expect_identical(max(coef(fit)), 4)

  fit <- ebnm_mixture(
    d$x,
    covariates = d$covariates, g_init = normal_mixture(1, 0, 1), fix_g = TRUE,
    output = c("posterior_mean", "lfsr")
  )
  mean <- unname(d$x + fitted(model)) / 2
  expect_equal(fitted(fit)$lfsr, pnorm(-abs(mean) * sqrt(2)))
  expect_equal(confint(fit)[, 2], qnorm(0.975, mean, sqrt(0.5)))
})

test_that("bad covariates are refused", {
  x <- draw(6)
  fit <- function(covariates) ebnm_kernel(x, covariates = covariates)
  expect_refusal(fit(list(a = 1:6)), "`covariates` must be a data frame")
  expect_refusal(fit(cbind(1:5)), "has 5 rows, but `x` has length 6")
  expect_refusal(fit(cbind(a = c(1:5, Inf))), "a` is infinite at position 6")
  expect_refusal(fit(rep(NA, 6)), "missing value in every usable row")
  expect_refusal(fit(letters[1:6]), "6 fitted exactly")

  grouped <- fit(data.frame(g = rep(c("a", "b"), 3)))
  again <- function(covariates) predict(grouped, 1, covariates = covariates)
  expect_refusal(again(NULL), "`covariates` is needed")
  expect_refusal(again(data.frame(h = "a")), "lacks the fit's column `g`")
  expect_refusal(again(data.frame(g = "c")), "level that the fit did not see")
  expect_refusal(again(data.frame(g = 1)), "must be a factor")
  expect_refusal(predict(fit(NULL), 1, covariates = 1), "the fit has none")
})
