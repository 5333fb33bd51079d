test_that("the panels show the estimates and the right densities", {
  x <- draw(500)
  panels <- plot_panels(ebnm_kernel(c(x, 1e8), bandwidth = 0.4), NULL)
  expect_equal(panels$estimates$points$x, x)
  expect_within(panels$estimates$points$estimate, slow_kernel(x, h = 0.4), 1e-6)
  expect_match(panels$estimates$xlab, "1 far out")
  curve <- panels$density$curve
  kernels <- dnorm(outer(curve$x, x, "-"), 0, 0.4)
  expect_equal(curve$height, rowSums(kernels) / 501)
  bars <- panels$density$bars
  expect_equal(sum(bars$height * (bars$right - bars$left)), 500 / 501)

  prior <- normal_mixture(c(3, 1), c(0, 2), c(0, 0.5))
  panels <- plot_panels(ebnm_mixture(x, g_init = prior, fix_g = TRUE), NULL)
  curve <- panels$density$curve
  expect_equal(curve$height, exp(slow_posterior(prior, curve$x)$log_density))
  expect_within(max(panels$prior$bars$height), 0.75, 1e-3)
})

test_that("a large fit is drawn from few points, its extremes among them", {
  set.seed(1)
  x <- rnorm(2e5)
  points <- plot_panels(ebnm_kernel(x), "estimates")$estimates$points
  expect_lte(nrow(points), 4000)
  expect_within(range(points$x), range(x), 0.05)
})

plotted_fits <- function() {
  s <- draw_s(300)
  x <- draw(300, s)
  list(
    ebnm_kernel(x), ebnm_kernel(x, s, bandwidth = "adaptive"), ebnm_kernel(1),
    ebnm_mixture(c(NA, x[-1]), s, covariates = s), ebnm_mixture(rep(2, 5)),
    ebnm_mixture(ebnm_sketch(x, s), prior = "npmle"),
    ebnm_kernel(x * 1e-150, 1e-150), ebnm_mixture(c(0, 1, 1e300))
  )
}

test_that("plot() draws every kind of fit and restores the parameters", {
  pdf(NULL)
  on.exit(dev.off())
  before <- par("mfrow", "mar", "cex")
  for (fit in plotted_fits()) expect_silent(plot(fit, main = "Title"))
  expect_identical(par("mfrow", "mar", "cex"), before)
  expect_refusal(plot(ebnm_kernel(1:3), "prior"), "`which` must be")
})

test_that("autoplot() draws every kind of fit", {
  skip_if_not_installed("ggplot2")
  for (fit in plotted_fits()[c(1, 2, 4, 6)]) {
    for (which in names(plot_panels(fit, NULL))) {
      built <- ggplot2::ggplot_build(ggplot2::autoplot(fit, which))
      expect_gt(max(vapply(built$data, nrow, 0)), 20)
    }
  }
})
