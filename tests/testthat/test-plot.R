# The data of a panel's first mark of this type.
marked <- function(panel, type) {
  Filter(function(each) each$type == type, panel$marks)[[1]]$data
}

test_that("the panels show the estimates and the right densities", {
  x <- draw(500)
  panels <- plot_panels(ebnm_kernel(c(x, 1e8), bandwidth = 0.4), NULL)
  points <- marked(panels$estimates, "points")
  expect_equal(points$x, x)
  expect_within(points$y, slow_kernel(x, h = 0.4), 1e-6)
  expect_match(panels$estimates$xlab, "1 far out")
  curve <- marked(panels$density, "line")
  expect_equal(curve$y, rowSums(dnorm(outer(curve$x, x, "-"), 0, 0.4)) / 501)
  expect_equal(marked(panels$density, "dashes")$y, dnorm(curve$x))
  bars <- marked(panels$density, "boxes")
  expect_equal(sum(bars$y2 * (bars$x2 - bars$x)), 500 / 501)

  prior <- normal_mixture(c(3, 1), c(0, 2), c(0, 0.5))
  panels <- plot_panels(fixed_fit(x, prior = prior), NULL)
  curve <- marked(panels$density, "line")
  expect_equal(curve$y, exp(slow_posterior(prior, curve$x)$log_density))
  expect_identical(names(panels$prior$key)[2], "At 0: 75%")
  bars <- marked(panels$prior, "boxes")
  expect_within(bars$y2, (pnorm(bars$x2, 2, 0.5) - pnorm(bars$x, 2, 0.5)) / 4,
                1e-9)
})

test_that("the calibration panel counts only the rows that were fitted", {
  x <- replace(draw(2000), 1:200, 0)
  panels <- lapply(list(x, x[-(1:200)]), function(values) {
    plot_panels(unchecked(ebnm_mixture(values)), "calibration")[[1]]
  })
  expect_equal(panels[[1]]$marks, panels[[2]]$marks, tolerance = 1e-6)
  expect_match(panels[[1]]$xlab, "without 200 tied rows")
})

test_that("the intervals panel shows the highest and the lowest rows", {
  fit <- ebnm_mixture(setNames(draw(200), paste0("g", 1:200)))
  panel <- plot_panels(fit, "intervals")[[1]]
  expect_identical(names(panel$y_ticks), names(sort(coef(fit)))[-(7:194)])
})

test_that("a table of the paper is drawn on a log axis, with the oracle", {
  table <- paper_table(1, reps = 2)
  oracle <- marked(table_panel(table), "points")
  expect_equal(oracle$x, log(table$oracle_risk))
})

test_that("a large fit is drawn from few points, its extremes among them", {
  set.seed(1)
  x <- rnorm(2e5)
  points <- marked(plot_panels(ebnm_kernel(x), "estimates")[[1]], "points")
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
  expect_silent(plot(paper_table(1, reps = 2)))
  expect_equal(par("mfrow", "mar", "cex"), before)
  expect_refusal(plot(ebnm_kernel(1:3), "intervals"), "ebnm_mixture")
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
  expect_s3_class(ggplot2::autoplot(paper_table(1, reps = 2)), "ggplot")
})

test_that("long names stay distinct, and a prior can be drawn", {
  labels <- paste0(strrep("a", 30), 1:12, strrep("b", 30))
  panel <- plot_panels(fixed_fit(setNames(1:12, labels)), "intervals")[[1]]
  expect_length(unique(names(panel$y_ticks)), 12)
  pdf(NULL)
  on.exit(dev.off())
  expect_identical(plot(spiky, col = "red", pch = 1), spiky)
})

test_that("a prior that is one atom at the end of the scale can be drawn", {
  pdf(NULL)
  on.exit(dev.off())
  expect_silent(plot(ebnm_mixture(from_counts(2, 2), prior = "npmle"), "prior"))
})

test_that("intervals are of all of a short table, or of the rows asked for", {
  x <- setNames(100 + draw(60), paste0("unit", 1:60))
  panel <- function(x, ...) plot_panels(ebnm_mixture(x), "intervals", ...)[[1]]
  expect_setequal(names(panel(x[1:30])$y_ticks), names(x)[1:30])
  expect_length(panel(x)$y_ticks, 12)
  expect_setequal(names(panel(x, 3:4)$y_ticks), c("unit3", "unit4"))
  expect_identical(panel(x, c("unit3", "unit4")), panel(x, 3:4))
  expect_refusal(panel(x, "absent"), "`rows` matches no observation")
  expect_gt(panel(x)$xlim[1], 90)
  expect_true("No effect" %in% names(panel(x - 100)$key))
})

test_that("every row of counts is drawn, whatever its baseline", {
  set.seed(1)
  z <- rnorm(100)
  exposure <- runif(100, 50, 500)
  table <- from_counts(rpois(100, exposure * 0.05), exposure = exposure)
  fits <- list(
    ebnm_mixture(table ~ z, prior = "npmle"),
    ebnm_mixture(table ~ offset(z / 10 - 6))
  )
  for (fit in fits) {
    panels <- plot_panels(fit, c("estimates", "funnel", "prior"))
    expect_setequal(marked(panels$estimates, "points")$x, table$x)
  }
})
