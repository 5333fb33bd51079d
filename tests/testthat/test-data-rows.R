# The values that pass between the stages, and between R and the core.

test_that("the core refuses a field that is misspelt, mistyped or too short", {
  rows <- list(x = c(1, 2, 3), s = 1)
  expect_error(as_rows(c(rows, wieght = 1)), "`wieght` of the rows is unknown")
  expect_error(as_rows(rows["x"]), "`s` of the rows is missing")
  expect_error(as_rows(list(x = 1:3, s = 1)), "`x` of the rows must hold")
  expect_error(as_rows(c(rows, weight = 1)), "`weight` .* the wrong length")
  expect_error(as_rows(c(rows, family = "poisson")), "`values` .* is missing")

  model <- plain_model(normal_mixture(1, 0, 1))
  expect_error(
    summarise_posterior(model, rows, "between", uper = 1), "`uper` .* unknown"
  )
  expect_error(
    summarise_posterior(c(model, nots = 1), rows, "mean"), "`nots` .* unknown"
  )
  expect_error(map_values(list(origin = 0), 1), "`unit` of the scale")
})

test_that("the core takes choices by name, in any order", {
  rows <- as_rows(list(x = c(2, NA), s = 1))
  model <- plain_model(normal_mixture(1, 0, 1))
  expect_equal(
    summarise_posterior(model, rows, c("sd", "mean")),
    list(sd = c(sqrt(0.5), NA), mean = c(1, NA))
  )

  expect_error(summarise_posterior(model, rows, "mode"), "no choice named")
  expect_error(cpp_is_kind(rows, "lost"), "no choice named `lost`")
  expect_error(as_rows(c(rows, family = "gamma")), "No likelihood is named")
})

test_that("the observed data have only their documented fields", {
  expect_error(new_observed(1, 1, basline = 0), "no field `basline`")
})

test_that("a partial match in the package's code fails a test", {
  holder <- list(bounds_of_p = list())
  expect_error(strictly(is_censored(holder)), "partial match")
})

test_that("a fit stores its prior once, and derives the other forms", {
  s <- draw_s(300)
  x <- draw(300, s) + 3 * log(s)
  for (prior in c("auto", "npmle")) {
    fit <- ebnm_mixture(x, s, prior = prior)
    expect_false("prior" %in% names(fit))
    expect_s3_class(fit$prior, "normal_mixture")
    expect_identical(fit[["prior"]], fit$prior)

    # The prior's mean is close to the mean of the posterior means.
    expect_within(sum(fit$prior$weight * fit$prior$mean), mean(coef(fit)), 0.1)
  }
})
