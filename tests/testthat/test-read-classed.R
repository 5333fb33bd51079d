test_each("the same names in another order are an error", {
  x <- c(a = 1, b = 5, c = -2)
  s <- c(c = 3, a = 0.1, b = 1)
  expect_refusal(estimate(x, s), "`s` has the names of `x` in another order")
  expect_refusal(estimate(x, covariates = data.frame(s)), "`covariates` has")
  fit <- estimate(x, s[names(x)])
  expect_refusal(predict(fit, x, s), "names of `newdata` in another order")
  expect_equal(coef(estimate(x, c(u = 0.1, v = 1, w = 3))), coef(fit))
})

test_that("labelled data lose their missing codes, and codes become groups", {
  skip_if_not_installed("haven")
  x <- draw(60)
  coded <- haven::labelled_spss(c(x[-1], -99), na_values = -99)
  expect_equal(coef(ebnm_kernel(coded)), coef(ebnm_kernel(c(x[-1], NA))))
  s <- haven::labelled_spss(c(999, rep(1, 59)), na_range = c(900, Inf))
  expect_identical(coef(ebnm_mixture(x, s))[1], NA_real_)
  expect_equal(ebnm_sketch(coded), ebnm_sketch(c(x[-1], NA)))

  region <- haven::labelled(rep(c(1, 2, 7), 20), c(n = 1, s = 2, w = 7))
  fit <- ebnm_kernel(x, covariates = data.frame(region))
  expect_equal(
    coef(fit), coef(ebnm_kernel(x, covariates = rep(letters[1:3], 20)))
  )
  for (same in list(region[3], 7, "w")) {
    new <- predict(fit, x[3], covariates = data.frame(region = same))
    expect_equal(new$mean, coef(fit)[3])
  }
  age <- haven::labelled_spss(c(99, 21:79), c(refused = 99), na_values = 99)
  expect_equal(
    coef(ebnm_kernel(x ~ log(age), data = data.frame(age))),
    coef(ebnm_kernel(x, covariates = log(c(NA, 21:79))))
  )
})

test_that("integer64 is read as its numbers", {
  skip_if_not_installed("bit64")
  long <- bit64::as.integer64
  x <- c(3, -1, 0, 8, 2, 5)
  expect_equal(
    coef(ebnm_mixture(long(x), long(2), df = long(5), covariates = long(1:6))),
    coef(ebnm_mixture(x, 2, df = 5, covariates = 1:6))
  )
})

test_that("units are converted, or else refused", {
  skip_if_not_installed("units")
  with_unit <- function(x, unit) units::set_units(x, unit, mode = "standard")
  x <- draw(50)
  plain <- coef(ebnm_kernel(x))
  fit <- ebnm_kernel(with_unit(x, "m"), with_unit(100, "cm"))
  expect_equal(coef(fit), plain)
  expect_equal(predict(fit, with_unit(100 * x, "cm"))$mean, plain)
  expect_equal(
    coef(ebnm_kernel(with_unit(x, "degC"), with_unit(1, "K"))), plain
  )
  expect_refusal(ebnm_kernel(with_unit(x, "m"), with_unit(1, "kg")), "unit kg")
  expect_refusal(ebnm_kernel(x, with_unit(1, "m")), "`x` has no unit")
  expect_refusal(
    c(ebnm_sketch(with_unit(x, "m")), ebnm_sketch(with_unit(x, "cm"))),
    "cannot be merged"
  )
  fit <- ebnm_kernel(x, covariates = with_unit(1:50, "km"))
  new <- predict(fit, x[2], covariates = with_unit(2000, "m"))
  expect_equal(new$mean, coef(fit)[2])
  expect_refusal(predict(fit, 1, covariates = 2), "has no unit")
})

test_that("times and dates are converted", {
  x <- draw(50)
  hours <- as.difftime(x, units = "hours")
  fit <- ebnm_mixture(hours, as.difftime(60, units = "mins"))
  expect_equal(coef(fit), coef(ebnm_mixture(x)))
  days <- as.Date("2020-06-01") + 1:50
  midnights <- as.POSIXct(format(days), tz = "Asia/Tokyo")
  for (pair in list(list(days, midnights), list(midnights, days))) {
    fit <- ebnm_kernel(x + 1:50, covariates = pair[[1]])
    expect_equal(predict(fit, x + 1:50, covariates = pair[[2]])$mean, coef(fit))
    expect_refusal(predict(fit, 1, covariates = 18000), "has dates")
  }
})

test_that("numbers stored as text are named", {
  x <- draw(200)
  dose <- data.frame(dose = rep(c("0.5", "1.5", "2", "8"), 50))
  expect_warning(
    ebnm_mixture(x, covariates = dose), "dose",
    class = "ebkernel_numeric_text"
  )
  expect_silent(ebnm_mixture(x, covariates = factor(dose$dose)))
})

test_that("a group with nothing in it can be skipped", {
  expect_error(ebnm_mixture(c(NA, NA)), "To skip", class = "ebkernel_no_rows")
})
