#' Plot a fit
#'
#' Draws up to three panels, with base graphics or with [ggplot2::autoplot()]:
#'
#' * `"estimates"`: the estimates against the observations, with the identity
#'   line. Unequal standard errors are shown by colour. Of a large data set, a
#'   few thousand points are drawn, the tails among them.
#' * `"density"`: a histogram of the data, or of the residuals if there are
#'   covariates, with the fitted density. For an adaptive kernel rule, that is
#'   the density at half of its narrowest bandwidth.
#' * `"prior"`: for a mixture fit, the prior's probability in narrow bins.
#'
#' Far outliers are left off the axes, and counted in the label.
#'
#' @param x,object A fit from [ebnm_kernel()] or [ebnm_mixture()].
#' @param which Character vector of panels, or `NULL` for all that apply.
#'   `autoplot()` draws one panel.
#' @param ... For `plot()`, graphical parameters such as `main` or `xlim`.
#'   `autoplot()` ignores them.
#' @return `plot()` returns `x` invisibly, and `autoplot()` a ggplot.
#' @examples
#' set.seed(1)
#' s <- runif(2000, 0.5, 2)
#' x <- rnorm(2000, sparse_means(2000, 400, 5), s)
#' fit <- ebnm_mixture(x, s)
#' plot(fit)
#' if (requireNamespace("ggplot2", quietly = TRUE)) ggplot2::autoplot(fit)
#' @export
plot.ebkernel_fit <- function(x, which = NULL, ...) {
  panels <- plot_panels(x, which)
  if (length(panels) > 1) {
    old <- graphics::par(c("mfrow", "cex", "mar", "mgp"))
    on.exit(graphics::par(old))
    graphics::par(
      mfrow = c(1, length(panels)), cex = 0.85, mar = c(3.8, 4.2, 2.5, 0.8),
      mgp = c(2.6, 0.7, 0)
    )
  }
  painters <- list(
    estimates = draw_estimates, density = draw_density, prior = draw_prior
  )
  for (name in names(panels)) painters[[name]](panels[[name]], ...)
  invisible(x)
}

# An empty plot; the user's parameters win over the defaults.
open_panel <- function(defaults, ...) {
  defaults <- c(defaults, list(x = NA, y = NA, bty = "l", las = 1))
  do.call(graphics::plot.default, utils::modifyList(defaults, list(...)))
}

panel_labels <- function(panel) {
  list(main = panel$title, xlab = panel$xlab, ylab = panel$ylab, font.main = 1)
}

draw_estimates <- function(panel, ...) {
  points <- panel$points
  limits <- range(points$x, points$estimate)
  open_panel(c(panel_labels(panel), list(xlim = limits, ylim = limits)), ...)
  graphics::abline(0, 1, lty = 2, col = palette[["guide"]])
  colour <- palette[["fit"]]
  ends <- range(points$s)
  if (panel$unequal && ends[1] < ends[2]) {
    ramp <- grDevices::colorRampPalette(palette[c("fit", "noisy")])(65)
    position <- (log(points$s) - log(ends[1])) / diff(log(ends))
    colour <- ramp[1 + round(64 * position)]
    graphics::legend(
      "topleft", number(c(ends[1], exp(mean(log(ends))), ends[2]), 2),
      col = ramp[c(1, 33, 65)], pch = 16, bty = "n", title = "s", inset = 0.02
    )
  }
  graphics::points(points$x, points$estimate, pch = 16, cex = 0.6, col = colour)
}

draw_bars <- function(panel, height, top, fill, defaults, ...) {
  bars <- panel$bars
  limits <- list(xlim = range(bars$left, bars$right), ylim = c(0, top))
  open_panel(c(panel_labels(panel), limits, defaults), ...)
  graphics::rect(bars$left, 0, bars$right, height, col = fill, border = NA)
}

draw_density <- function(panel, ...) {
  height <- panel$bars$height
  top <- max(height, panel$curve$height)
  draw_bars(panel, height, top, palette[["bars"]], list(), ...)
  graphics::lines(panel$curve, col = palette[["fit"]], lwd = 2)
}

draw_prior <- function(panel, ...) {
  height <- sqrt(panel$bars$height)
  draw_bars(panel, height, max(height), palette[["fit"]], list(yaxt = "n"), ...)
  ticks <- pretty(c(0, height))
  graphics::axis(2, ticks, ticks^2, las = 1)
}
