halving_fit <- function() {
  ebnm_mixture(c(a = 2, b = -4), g_init = normal_mixture(1, 0, 1), fix_g = TRUE)
}

test_that("as.data.frame() joins the data and the posterior", {
  expect_equal(as.data.frame(halving_fit()), data.frame(
    x = c(2, -4), s = 1, mean = c(1, -2), sd = sqrt(0.5),
    lfsr = pnorm(-c(1, 2) * sqrt(2)), row.names = c("a", "b")
  ))
  expect_named(as.data.frame(ebnm_kernel(1:3)), c("x", "s", "mean"))
})

test_that("tidy(), augment() and glance() use broom's names", {
  skip_if_not_installed("generics")
  fit <- halving_fit()
  lfsr <- pnorm(-c(1, 2) * sqrt(2))
  half <- qnorm(0.975) * sqrt(0.5)
  expect_equal(as.list(generics::tidy(fit, conf.int = TRUE)), list(
    term = c("a", "b"), estimate = c(1, -2), std.error = sqrt(c(0.5, 0.5)),
    lfsr = lfsr,
    conf.low = c(1, -2) - half, conf.high = c(1, -2) + half
  ))
  augmented <- generics::augment(fit, data.frame(id = 1:2), conf.int = TRUE)
  expect_equal(as.data.frame(augmented), data.frame(
    id = 1:2, .fitted = c(1, -2), .se.fit = sqrt(0.5), .resid = c(1, -2),
    .lfsr = lfsr, .lower = c(1, -2) - half, .upper = c(1, -2) + half
  ))
  expect_identical(
    inherits(augmented, "tbl_df"), requireNamespace("tibble", quietly = TRUE)
  )
  expect_equal(generics::augment(fit, newdata = 5, s = 2)$.fitted, 1)
  expect_equal(as.data.frame(generics::glance(fit)), data.frame(
    method = "fixed", nobs = 2, left_out = 0, bandwidth = NA_real_,
    logLik = sum(dnorm(c(2, -4), 0, sqrt(2), log = TRUE)), risk = 1,
    unshrunk_risk = 2
  ))

  kernel <- ebnm_kernel(1:3, bandwidth = 0.5)
  expect_named(generics::tidy(kernel), c("term", "estimate"))
  expect_named(generics::augment(kernel), c("x", "s", ".fitted", ".resid"))
  expect_identical(generics::glance(kernel)$bandwidth, 0.5)
  expect_refusal(generics::augment(kernel, data.frame(a = 1)), "`data` must")
})
