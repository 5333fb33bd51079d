test_that("a unit's posterior is that of its quasi-likelihood", {
  set.seed(1)
  for (name in c("Revenue", "Costs", "Stars")) {
    records <- make_records(record_families[[name]], 300, 3, 0.5, 0.8)
    fit <- fit_records(records, prior = "npmle")
    scale <- fit$measurement$scale
    variance <- function(mu) {
      m <- (mu - scale$origin) / scale$width
      shape <- if (scale$link == "logit") m * (1 - m) else m^scale$records$power
      scale$records$dispersion * scale$width^2 * shape
    }

    # A unit of one record has no factor of its own.
    atoms <- fit$fitted_g
    for (x in quantile(records$y, c(0.1, 0.75, 0.95))) {
      log_quasi <- vapply(atoms$mean, function(mu) {
        score <- function(t) (x - t) / variance(t)
        integrate(score, mean(records$y), mu, rel.tol = 1e-8)$value
      }, 0)
      exact <- weighted.mean(atoms$mean, atoms$weight * exp(log_quasi))
      expect_within(predict(fit, from_means(x, NA, 1))$mean / exact, 1, 1e-5)
    }
  }
})

test_that("the fitted variance function is the records' own", {
  skip_on_cran()
  set.seed(1)
  true_sds <- list(
    "Test scores" = function(mu) 10 + 0 * mu,
    Stars = function(mu) sqrt((mu - 1) * (5 - mu) / 4),
    Costs = function(mu) mu * sqrt(expm1(0.8^2)),
    Visits = function(mu) sqrt(mu + mu^2 / 2)
  )
  for (name in names(true_sds)) {
    records <- make_records(record_families[[name]], 1500, 20, 0.6, 0.3)
    scale <- fit_records(records, output = NULL)$measurement$scale
    mu <- quantile(records$mu, c(0.1, 0.5, 0.9), names = FALSE)
    expect_within(record_sd(scale, mu) / true_sds[[name]](mu), rep(1, 3), 0.12)
  }
})

test_that("units with one record or no spread are covered", {
  set.seed(1)
  tables <- list(
    make_records(record_families$Revenue, 1000, 8, 0.2, 1),
    make_records(record_families$Stars, 1500, 4, 0.8, 1.3),
    make_records(record_families$Failures, 400, 30, 0.7, 1)
  )
  for (records in tables) {
    expect_silent(fit <- fit_records(records))
    covered <- is_covered(fit, records$mu)
    expect_within(mean(covered), 0.91, 0.06)
    expect_gt(mean(covered[means_of(records)$sd %in% c(0, NA)]), 0.8)
    expect_gte(min(confint(fit)), min(records$y))
  }
})

test_that("answers follow the records' units, sign and order", {
  set.seed(1)
  for (name in c("Costs", "Heavy tails", "Stars")) {
    records <- make_records(record_families[[name]], 150, 6, 0.5, 0.8)
    fit <- fit_records(records)
    slack <- 0.02 * sqrt(vcov(fit))

    shuffled <- sample(length(records$y))
    for (factor in c(-1, 1e-40, 1e40)) {
      other <- fit_records(list(
        y = factor * records$y[shuffled], unit = records$unit[shuffled]
      ))
      expect_within(coef(other) / factor, coef(fit), slack)
      ends <- confint(other)[, if (factor > 0) 1 else 2] / factor
      expect_within(ends, confint(fit)[, 1], 2 * slack)
    }
  }
})

test_that("a unit's own variance counts where the units differ in it", {
  set.seed(1)
  records <- make_records(record_families[[8]], 600, 40, 0.3, 0.3)
  covered <- is_covered(fit_records(records), records$mu)
  noisy <- rank(means_of(records)$sd) > 480
  expect_gt(mean(covered[noisy]), 0.8)
})

test_that("one wild record hardly harms the other units", {
  set.seed(1)
  records <- make_records(record_families[["Test scores"]], 60, 8, 0.5, 0.3)
  error <- function() sum((coef(fit_records(records)) - records$mu)[-1]^2)
  clean <- error()
  for (code in c(-999, 9999, 1e9)) {
    records$y[1] <- code
    expect_lt(error(), 1.15 * clean)
  }
})

test_that("units that are all alike give no discovery", {
  set.seed(1)
  for (name in c("Test scores", "Revenue", "Failures", "Heavy tails")) {
    fit <- fit_records(make_records(record_families[[name]], 400, 10, 0, 1))
    expect_lte(nrow(discoveries(fit)), 1)
  }
})

test_that("empty units, missing units and records with no spread are fitted", {
  fit <- ebnm_mixture(from_means(
    c(3, NA, 5, 4, 7, 2), c(1, 1, NA, 2, 1, 1), c(4, 4, 0, 9, 5, 6)
  ))
  expect_identical(is.na(coef(fit)), 1:6 == 2)
  expect_within(coef(fit)[3], 4, 0.5)

  none <- from_records(numeric(600), rep(1:20, 30), range = c(0, 1))
  expect_lt(max(confint(ebnm_mixture(none))), 0.1)
})

test_that("every method and panel serves the means of units", {
  skip_on_cran()
  pdf(NULL)
  on.exit(dev.off())
  set.seed(1)
  cases <- data.frame(
    family = c("Revenue", "Stars", "Test scores", "Costs", "Visits"),
    units = c(3, 60, 2100, 200, 10500), sign = c(1, 1, 1, -1, 1)
  )
  for (k in seq_len(nrow(cases))) {
    family <- record_families[[cases$family[k]]]
    records <- make_records(family, cases$units[k], 6, 0.5, 0.8)
    table <- from_records(cases$sign[k] * records$y, records$unit)

    for (estimate in estimators[c("kernel", "auto", "npmle")]) {
      fit <- estimate(table)
      expect_equal(predict(fit, table)$mean, c(coef(fit)), ignore_attr = TRUE)
      expect_output(print(summary(fit)), "records")
      extra <- if (inherits(fit, "ebnm")) c("prior", "by_s", "intervals")
      expect_silent(
        plot(fit, c("estimates", "density", "calibration", "funnel", extra))
      )
    }

    again <- ebnm_mixture(table, g_init = fit, fix_g = TRUE)
    expect_equal(coef(again), coef(fit))
    if (cases$units[k] > 1000) next
    expect_equal(mean(posterior_rank(fit)$rank), (cases$units[k] + 1) / 2)
  }
})
