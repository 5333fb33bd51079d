# Every method of a joint fit, on every kind of table, on both sides of the size
# at which the prior is fitted to a sample.

joint_scenarios <- function() {
  set.seed(1)
  made <- shared_changes(200, error_cor = 0.3)
  plain <- made[c("x", "s")]
  holes <- replace(made$x, c(1, 201, 401, 2, 202, sample(600, 100)), NA)
  list(
    plain = plain, given = c(plain, error_cor = 0.3),
    common_s = list(x = unname(made$mu + rnorm(600)), s = 1),
    missing = list(x = holes, s = made$s),
    estimated = list(x = holes, s = made$s * rlnorm(600, 0, 0.2), df = 12),
    one_column = list(x = made$x[, 1], s = made$s[, 1]),
    one_row = list(x = made$x[1, , drop = FALSE], s = 1),
    wide = list(x = matrix(rnorm(96, 1:8), 8), s = 1)
  )
}

expect_sound_joint_fit <- function(fit, arguments) {
  estimates <- coef(fit)
  cells <- as.data.frame(fit)
  testthat::expect_true(all(is.finite(estimates + cells$sd)))
  testthat::expect_true(all(cells$lfsr >= 0 & cells$lfsr <= 1))
  testthat::expect_equal(c(residuals(fit)), cells$x - cells$mean)

  again <- predict(
    fit, as.matrix(arguments$x), arguments$s,
    df = arguments[["df"]], level = 0.9
  )
  limits <- unname(confint(fit, level = 0.9))
  testthat::expect_equal(again$mean, c(estimates))
  testthat::expect_equal(cbind(again$lower, again$upper), limits)
  testthat::expect_true(all(limits[, 1] <= limits[, 2]))

  found <- discoveries(fit, 0.1)
  at <- cbind(found$row, found$condition)
  testthat::expect_equal(found$mean, unname(estimates[at]))
  testthat::expect_identical(
    dim(simulate(fit, 2, seed = 1)), c(2L, length(estimates))
  )
  testthat::expect_true(is.finite(stats::BIC(fit)))
  testthat::expect_output(print(summary(fit)), "Components of the prior")

  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  testthat::expect_identical(plot(fit, c("patterns", "sharing", "row")), fit)
  if (requireNamespace("generics", quietly = TRUE)) {
    tidied <- generics::tidy(fit, conf.int = TRUE, conf.level = 0.9)
    testthat::expect_equal(tidied$conf.low, limits[, 1])
    testthat::expect_identical(generics::glance(fit)$nobs, nobs(fit))
  }
}

scenarios <- joint_scenarios()
for (name in names(scenarios)) {
  test_that(paste("every joint method works on the table:", name), {
    arguments <- scenarios[[name]]
    whole <- do.call(ebnm_joint, arguments)
    sampled <- with_size("joint", 150, do.call(ebnm_joint, arguments))
    gaps <- (coef(sampled) - coef(whole))^2 / vcov(whole)
    expect_lt(stats::median(gaps), 0.1)

    weights <- cbind(1, seq_len(NCOL(arguments$x)) - 2)
    for (fit in list(whole, sampled, joint_contrasts(whole, weights))) {
      expect_sound_joint_fit(fit, arguments)
    }
  })
}

test_that("ggplot2 draws each panel of a joint fit", {
  skip_if_not_installed("ggplot2")
  fit <- do.call(ebnm_joint, scenarios$missing)
  for (which in c("patterns", "sharing", "row")) {
    built <- ggplot2::ggplot_build(ggplot2::autoplot(fit, which))
    expect_s3_class(built, "ggplot_built")
  }
  expect_error(plot(fit, rows = 999), "matches no", class = "ebkernel_error")
})

test_that("joint fits that were stored in format 5 give their answers", {
  for (saved in readRDS(test_path("fixtures", "format-5-joint.rds"))) {
    expect_equal(predict(saved$fit, level = 0.9), saved$answers,
                 tolerance = 1e-6)
    expect_equal(discoveries(saved$fit), saved$discoveries, tolerance = 1e-6)
    expect_output(print(summary(saved$fit)), "Joint empirical Bayes fit")
  }
})
