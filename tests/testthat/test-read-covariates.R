covariate_data <- function(n = 300) {
  s <- draw_s(n)
  covariates <- data.frame(
    dose = runif(n), site = factor(sample(letters[1:6], n, TRUE)),
    kind = sample(c("p", "q", "r"), n, TRUE), flag = runif(n) < 0.3
  )
  x <- draw(n, s) + 5 * covariates$dose + as.integer(covariates$site)
  list(x = x, s = s, covariates = covariates)
}

test_that("the kernel rule shrinks the residuals of a regression", {
  d <- covariate_data()
  model <- lm(d$x ~ ., d$covariates)
  plain <- ebnm_kernel(unname(residuals(model)))
  fit <- ebnm_kernel(d$x, covariates = d$covariates)
  expect_within(coef(fit), fitted(model) + coef(plain), 1e-5)
  table <- summary(fit)$coefficients
  expect_equal(
    as.matrix(table[c("estimate", "std.error")]), coef(summary(model))[, 1:2],
    tolerance = 1e-3, ignore_attr = TRUE
  )
  expect_identical(table$term, names(coef(model)))

  new <- d$covariates[c(5, 9), 4:1]
  baseline <- predict(model, new)
  expect_within(
    predict(fit, c(1, 8), covariates = new)$mean,
    baseline + predict(plain, c(1, 8) - baseline)$mean, 1e-5
  )
})

test_that("rows count by their whole variance, as in metafor", {
  skip_if_not_installed("metafor")
  set.seed(1)
  studies <- data.frame(dose = runif(200), vi = draw_s(200)^2)
  studies$yi <- rnorm(200, 2 * studies$dose, sqrt(studies$vi + 1))
  studies <- metafor::escalc(yi = yi, vi = vi, data = studies)
  theirs <- metafor::rma(yi ~ dose, vi, data = studies)
  table <- summary(
    ebnm_kernel(yi ~ dose, sqrt(vi), data = studies)
  )$coefficients
  expect_within(table$estimate, coef(theirs), 0.01)
  expect_within(table$std.error, theirs$se, 0.005)
  fit <- ebnm_mixture(yi ~ dose, sqrt(vi), data = studies)
  expect_lt(mean(abs(coef(fit) - metafor::blup(theirs)$pred)), 0.1)
})

test_each("two very precise rows do not set the line", {
  set.seed(1)
  z <- rnorm(500)
  mu <- z + c(3, -3, rnorm(498))
  s <- c(0.001, 0.001, rep(2, 498))
  fit <- estimate(rnorm(500, mu, s), s, covariates = z)
  expect_lt(squared_error(fit, mu), 1.3)
})

test_that("a spike stays at zero beside a covariate", {
  set.seed(2)
  z <- runif(2e4)
  mu <- ifelse(runif(2e4) < 0.1 * z, rnorm(2e4, 3), 0)
  fit <- ebnm_mixture(rnorm(2e4, mu), covariates = data.frame(z))
  expect_lt(sum(fitted(fit)$lfsr[mu == 0] < 0.05), 36)
  expect_output(print(fit), "z, in its.*share of zeros")
})

test_that("small levels are shrunk as a mixed model shrinks them", {
  set.seed(1)
  g <- factor(rep(1:1000, each = 3))
  mu <- rnorm(1000, sd = 0.5)[g] + rnorm(3000, sd = 0.2)
  x <- rnorm(3000, mu)
  fit <- ebnm_mixture(x ~ g)
  level <- ave(x, g) * 0.25 / (0.25 + 1.04 / 3)
  best <- level + (x - level) * 0.04 / 1.04
  expect_lt(squared_error(fit, mu), 1.06 * mean((best - mu)^2))
  expect_within(coverage(fit, mu), 0.9, 0.04)
  expect_within(summary(fit)$coefficients["sd(g)", "estimate"], 0.5, 0.1)
})

test_that("doubt about a regression reaches the intervals", {
  set.seed(1)
  covered <- replicate(150, {
    z <- rnorm(15)
    mu <- z + rnorm(15, sd = 0.5)
    s <- runif(15, 0.5, 1.5)
    coverage(ebnm_mixture(rnorm(15, mu, s), s, covariates = z), mu)
  })
  expect_within(mean(covered), 0.91, 0.04)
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
    extra$dose[2:4] <- c(Inf, -Inf, Inf)
  extra$site <- c("a", "alone", "other", "b")
  fit <- estimate(
    c(1, 2.2, 3.3, NA, d$x), c(1, Inf, 0, 1, d$s),
    covariates = rbind(d$covariates, extra)[c(301:304, 1:300), ]
  )
  expect_identical(coef(fit)[c(1, 3, 4)], c(NA, 3.3, NA))
  # That row has no information, and neither a dose nor a site that was seen.
  alike <- d$covariates$kind == extra$kind[2] &
    d$covariates$flag == extra$flag[2]
  expect_within(coef(fit)[2], mean(before[alike]), 0.75)
  expect_within(coef(fit)[-(1:4)], before, 1e-5)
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

test_that("crossed factors may have thousands of levels", {
  set.seed(1)
  a <- factor(sample(2000, 3e4, TRUE))
  b <- factor(sample(1000, 3e4, TRUE))
  mu <- 2 * rnorm(2000)[a] + rnorm(1000)[b]
  x <- rnorm(3e4, mu)
  # Least squares would leave 3,000 / 30,000.
  expect_lt(squared_error(ebnm_mixture(x ~ a + b), mu), 0.105)
  expect_lt(squared_error(ebnm_kernel(x ~ a + b), mu), 0.115)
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
  expect_refusal(fit(data.frame(gene = letters[1:6])), "gene.*identifier")
  expect_refusal(fit(paste(1:6 / 7)), "V1.*numbers stored as text")
  expect_refusal(fit(matrix(rnorm(36), 6)), "6 coefficients for 6 usable rows")
  expect_refusal(fit(matrix(0, 6, 501)), "501 columns.*limit of 500")

  grouped <- fit(data.frame(g = rep(c("a", "b"), 3)))
  again <- function(covariates) predict(grouped, 1, covariates = covariates)
  expect_refusal(again(NULL), "`covariates` is needed")
  expect_refusal(again(data.frame(h = "a")), "lacks the fit's column `g`")
  expect_refusal(again(data.frame(g = "c")), "level that the fit did not see")
  expect_refusal(again(data.frame(g = 1)), "must be a factor")
  expect_refusal(predict(fit(NULL), 1, covariates = 1), "the fit has none")
})
