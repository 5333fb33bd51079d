#' Plot a fit
#'
#' Draws any of these panels, with base graphics or [ggplot2::autoplot()]:
#'
#' * `"estimates"`: the estimates against the observations, with the identity
#'   line. Unequal standard errors are shown by colour. Of a large data set, a
#'   few thousand points are drawn, the tails among them.
#' * `"density"`: a histogram of the data, with the fitted density and that of
#'   pure noise. For the kernel rule with covariates it is of the residuals.
#' * `"calibration"`: the rows in each bin, less the number that the fitted
#'   model expects, beside the range that chance explains. It shows only the
#'   rows in the fit. A gap or a sharp edge stands out. A kernel density
#'   follows any data, so a kernel fit is shown with the model of
#'   [ebnm_mixture()].
#' * `"funnel"`: the raw and the shrunken values against their precision. The
#'   reference is the null if that is near the data, and else the typical value.
#'   If every true value were the reference, 95% and 99.8% of the raw values
#'   would lie within the dashed limits.
#'
#' For counts, `"density"` and `"calibration"` compare the rows that have each
#' number of events with what the model of [ebnm_mixture()] expects.
#'
#' And for a mixture fit:
#'
#' * `"prior"`: the prior's probability in narrow bins, with any spike at zero
#'   as a pin. The key gives the spike's share, which may be off the scale.
#' * `"by_s"`: how the prior changes with the standard error. If it does not,
#'   the prior itself is drawn.
#' * `"intervals"`: raw beside shrunken values, by name, with 95% intervals, and
#'   the null if it is near them.
#'
#' Far outliers are left off the axes, and counted in the label.
#'
#' @param x,object A fit from [ebnm_kernel()] or [ebnm_mixture()].
#' @param which Character vector of panels. `NULL` gives the estimates, the
#'   density and for a mixture fit the prior, with `"by_s"` if it changes with
#'   `s` and else `"calibration"`. `autoplot()` draws one panel.
#' @param ... For `plot()`, graphical parameters such as `main`, `xlim`, `col`
#'   or `pch`. `autoplot()` ignores them.
#' @param rows Positions (numeric) or names (character) of the rows that
#'   `"intervals"` shows. `NULL` gives all of a table of up to 40 rows, and else
#'   the 6 highest and the 6 lowest.
#' @return `plot()` returns `x` invisibly, and `autoplot()` a ggplot.
#' @seealso [summary()][summary.ebkernel_fit]; [ebkernel-diagnostics].
#' @examples
#' set.seed(1)
#' s <- runif(2000, 0.5, 2)
#' x <- rnorm(2000, s * sparse_means(2000, 400, 4), s)
#' fit <- ebnm_mixture(x, s)
#' plot(fit)
#' plot(fit, "intervals")
#' if (requireNamespace("ggplot2", quietly = TRUE)) ggplot2::autoplot(fit)
#' @export
plot.ebkernel_fit <- function(x, which = NULL, ..., rows = NULL) {
  draw_panels(plot_panels(x, which, rows), ...)
  invisible(x)
}

#' @rdname plot.ebkernel_fit
#' @method autoplot ebkernel_fit
#' @exportS3Method ggplot2::autoplot ebkernel_fit
autoplot.ebkernel_fit <- function(object, which = "estimates", ..., # nolint
                                  rows = NULL) {
  if (length(which) != 1) reject(which, "which", "one panel")
  as_ggplot(plot_panels(object, which, rows)[[1]])
}

plot_panels <- function(fit, which, rows = NULL) {
  fit <- check_fit(fit, "x")
  plots <- likelihood_of(fit$measurement)$plots
  builders <- list(
    estimates = estimates_panel, density = plots$density,
    calibration = plots$calibration, funnel = funnel_panel, prior = prior_panel,
    by_s = by_s_panel, intervals = function(...) intervals_panel(..., rows)
  )
  kernel <- is_kernel_fit(fit)
  if (kernel && "intervals" %in% which) {
    check_mixture_fit(fit, "plot(which = \"intervals\")")
  }
  if (!is.null(rows)) {
    which <- which %||% "intervals"
    if (length(rows) == 0) reject(rows, "rows", "at least one row")
  }

  which <- which %||% c("estimates", "density", if (!kernel) {
    causes <- model_causes(fit$model, model_terms(fit), 0.5)
    c("prior", if ("s" %in% unlist(causes)) "by_s" else "calibration")
  })
  check_subset(which, "which", names(builders)[seq_len(if (kernel) 4 else 7)])
  if (length(which) == 0) reject(which, "which", "at least one panel")
  check_usable(fit$counts)
  points <- sorted_points(compact_rows(fit))
  lapply(builders[which], function(build) build(fit, points))
}
