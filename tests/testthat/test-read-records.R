test_that("records give each unit's mean and sd, in the order of factor()", {
  set.seed(1)
  y <- replace(rnorm(300, 1e9), 1:3, NA)
  ids <- replace(sample(c(2, 10, 7, 33), 300, TRUE), 4, NA)
  units <- list(
    ids, as.character(ids), factor(ids, c(99, 33, 10, 7, 2)), .Date(ids)
  )
  for (unit in units) {
    table <- from_records(y, unit)
    values <- lapply(split(y - 1e9, factor(unit)), na.omit)
    expect_identical(table$shape$names, names(values))
    expect_within(table$x - 1e9, vapply(values, mean, 0), 1e-6)
    expect_within(table$s, vapply(values, sd, 0) / sqrt(lengths(values)), 1e-9)
  }
})

test_that("the range is where records tie, or zero for one sign", {
  range_of <- function(y) from_records(y, seq_along(y) %% 3)$range
  expect_identical(range_of(c(1, 1, 3, 4, 5, 5)), c(1, 5))
  expect_identical(range_of(c(TRUE, FALSE, TRUE, FALSE)), c(0, 1))
  expect_identical(range_of(c(2, 3.5, 7, 9)), c(0, Inf))
  expect_identical(range_of(-c(2, 3.5, 7, 9)), c(-Inf, 0))
  expect_identical(range_of(c(-2, 3.5, 7, 9)), c(-Inf, Inf))

  stars <- from_means(c(5, 4.5, 3, 1), c(0, 0.7, 1, 0), c(3, 2, 3, 2))
  expect_identical(stars$range, c(1, 5))
})

test_that("the means of units give the fit of their records", {
  set.seed(1)
  records <- make_records(record_families$Stars, 200, 4, 0.6, 1.1)
  units <- means_of(records)
  expect_equal(
    coef(ebnm_mixture(from_means(units$mean, units$sd, units$n, c(1, 5)))),
    coef(ebnm_mixture(from_records(records$y, records$unit, range = c(1, 5)))),
    tolerance = 1e-4
  )
})

pupils <- function() {
  set.seed(1)
  school <- sample(80, 1200, TRUE)
  data <- data.frame(
    school = school, wealth = rnorm(80)[school],
    region = factor(school %% 3), sex = sample(c("f", "m"), 1200, TRUE)
  )
  data$pretest <- rnorm(80)[school] + rnorm(1200)
  data$score <- 50 + 3 * data$wealth + rnorm(80)[school] + 4 * data$pretest +
    2 * (data$sex == "m") + rnorm(1200, sd = 5)
  data
}

test_that("`adjust` has the coefficients of a regression within the units", {
  data <- pupils()
  data$pretest[5] <- NA
  table <- from_records(data$score, data$school, data[c("pretest", "sex")])
  exact <- lm(score ~ 0 + factor(school) + pretest + sex, data)
  slopes <- unname(coef(summary(exact))[81:82, 1:2])
  expect_equal(table$adjustment$coefficients, slopes[, 1])
  expect_equal(table$adjustment$errors, slopes[, 2])

  average <- colMeans(model.matrix(exact)[, 81:82]) %*% slopes[, 1]
  expect_equal(table$x, unname(coef(exact)[1:80]) + c(average))
  expect_warning(
    ebnm_mixture(from_records(score, school, wealth), data = data),
    class = "ebkernel_unused_adjust"
  )
})

test_that("covariates of units have the slopes of a mixed model", {
  skip_if_not_installed("nlme")
  data <- pupils()
  fit <- ebnm_mixture(from_records(score, school) ~ wealth, data = data)
  exact <- coef(summary(nlme::lme(score ~ wealth, data, ~ 1 | school)))
  table <- summary(fit)$coefficients[1:2, ]
  expect_within(table$estimate, exact[, 1], 0.3 * exact[, 2])
  expect_within(table$std.error, exact[, 2], 0.15 * exact[, 2])

  expect_refusal(
    ebnm_mixture(from_records(score, school) ~ pretest, data = data),
    "`pretest` varies within.*`adjust`"
  )
})

test_that("new records are treated as those of the fit were", {
  data <- pupils()
  formula <- from_records(score, school, pretest) ~ poly(wealth, 2) + region
  for (estimate in estimators[c("kernel", "auto", "npmle")]) {
    fit <- estimate(formula, data = data)
    some <- data[rev(which(data$school %in% c(3, 40))), ]
    expect_equal(
      predict(fit, some)$mean, unname(coef(fit)[c("3", "40")]),
      tolerance = 1e-4
    )
    joined <- augment.ebkernel_fit(fit, data)
    expect_equal(joined$.fitted, unname(coef(fit))[data$school])
  }

  covariates <- data[1:2, c("wealth", "region")]
  expect_refusal(
    predict(fit, from_records(1:2, 1:2), covariates = covariates),
    "need the same `adjust`"
  )
})

test_that("impossible records and means are refused", {
  expect_refusal(ebnm_mixture(from_records(numeric(), integer())), "empty")
  expect_refusal(from_records(1:3, 1:2), "`unit` has length 2")
  expect_refusal(from_records(c(1, Inf), 1:2), "infinite at record 2")
  expect_refusal(from_records(c(1, 7), 1:2, range = c(1, 5)), "outside `range`")
  expect_refusal(from_records(1:2, 1:2, range = c(5, 1)), "`range` must be")
  expect_refusal(from_records(1:2, 1:2, adjust = 1:3), "a row for each record")
  expect_refusal(from_means(1:2, c(1, -1), 3), "`sd` is negative.*row 2")
  expect_refusal(ebnm_mixture(from_means(1:9, NA, 1)), "No unit has two")
  expect_refusal(ebnm_sketch(from_means(1:9, 1, 5)), "needs the rows")

  fit <- ebnm_mixture(from_means(1:9, 1, 5))
  expect_refusal(predict(fit, from_means(-1e6, 1, 5)), "serves means from")
})
