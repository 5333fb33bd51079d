# The panels that compare a fit's data with its model. Each is built from a few
# thousand values, whatever the size of the data.

histogram_breaks <- function(points, limits) {
  bars <- min(2 * sqrt(sum(points$weight)) + 4, 70)
  seq(limits[1], limits[2], length.out = bars + 1)
}

# A point of a sketch stands for rows around it, so its weight is shared between
# the bins by interpolating the distribution function.
bin_counts <- function(points, breaks) {
  weight <- points$weight
  are_rows <- all(weight == round(weight)) || all(points$x == points$x[1])
  below <- if (are_rows) {
    c(0, cumsum(weight))[findInterval(breaks, points$x) + 1]
  } else {
    stats::approx(
      points$x, cumsum(weight) - weight / 2, breaks,
      yleft = 0, yright = sum(weight), ties = "ordered"
    )$y
  }
  pmax(diff(below), 0)
}

bars_mark <- function(colour, breaks, height) {
  mark(
    "boxes", colour,
    x = breaks[-length(breaks)], x2 = breaks[-1], y = 0, y2 = height
  )
}

density_panel <- function(fit, points) {
  limits <- display_range(points)
  breaks <- histogram_breaks(points, limits)
  height <- bin_counts(points, breaks) / sum(points$weight) / diff(breaks)
  grid <- seq(limits[1], limits[2], length.out = 300)
  fitted <- if (is_kernel_fit(fit)) {
    kernel_density(fit, points, grid)
  } else {
    model_density(fit$model, typical_rows(fit, points), grid)
  }

  middle <- points$x[quantile_positions(points$weight, c(0.02, 0.5, 0.98))]
  centre <- if (middle[1] <= 0 && middle[3] >= 0) 0 else middle[2]
  noise <- model_density(
    plain_model(normal_mixture(1, centre)), typical_rows(fit, points, FALSE),
    grid
  )
  top <- max(height, fitted)
  new_panel(
    "Data and fitted density",
    axis_label(value_label(fit), points, limits), "Density",
    list(
      bars_mark("bars", breaks, height),
      mark("dashes", "noisy", x = grid, y = noise),
      mark("line", "fit", x = grid, y = fitted)
    ),
    c(Data = "bars", Fitted = "fit", "Pure noise" = "noisy"),
    x_ticks = fitted_ticks(fit, limits),
    ylim = c(0, max(top, min(max(noise), 1.6 * top)))
  )
}

# By Lemma 1, a kernel density is the marginal under a prior on the points. An
# adaptive rule's is shown at half of its narrowest bandwidth.
kernel_density <- function(fit, points, grid) {
  bandwidth <- min(fit$rule$bandwidths)
  if (fit$rule$adaptive) bandwidth <- bandwidth / 2
  if (!has_common_s(fit$s_range) && length(points$x) > 5000) {
    at <- quantile_positions(points$weight, stats::ppoints(5000))
    points <- list(x = points$x[at], s = points$s[at], weight = 1)
  }

  extra <- bandwidth * points$s * sqrt(1 - (min(points$s) / points$s)^2)
  prior <- normal_mixture(points$weight, points$x, extra)
  model_density(plain_model(prior), list(s = bandwidth * min(points$s)), grid)
}

# A few rows that stand for all, with any covariates that they need.
typical_rows <- function(fit, points, covariates = TRUE) {
  if (covariates && !is_kernel_fit(fit) && has_rows(fit)) {
    # A comparison of two arms is drawn with its normal approximation.
    rows <- fitted_rows(fit$observed)
    rows[c("family", datum_columns)] <- NULL
    if (!is.null(model_terms(fit)) || !is.null(rows$error_ratio)) {
      return(rows_at(rows, typical_positions(rows, 1000)))
    }
  }

  count <- if (has_common_s(range(points$s))) 1 else 200
  list(
    s = weighted_quantile(points$s, points$weight, stats::ppoints(count)),
    df = fit$measurement$variances$typical_df,
    spline = scaled_spline(
      fit$measurement$variances$spline, fit$measurement$null$inflation
    )
  )
}

# The mean over the `rows` of the density of x, or if `scaled` of x / s.
model_density <- function(model, rows, grid, scaled = FALSE) {
  each <- rep(seq_along(rows$s), each = length(grid))
  repeated <- rows_at(c(list(x = rows$s), rows[names(rows) != "x"]), each)
  unit <- if (scaled) errors_at(rows, each) else 1
  repeated$x <- rep(grid, length(rows$s)) * unit
  rows <- as_rows(repeated)
  density <- exp(summarise_posterior(model, rows, "log_density")[[1]]) * unit
  rowMeans(matrix(density, length(grid)))
}

calibration_panel <- function(fit, points) {
  model <- if (is_kernel_fit(fit)) {
    rows <- compact_rows(fit)
    cpp_fit_auto(
      rows, rows, nobs(fit), "auto", TRUE, "may", thread_count()
    )$model
  } else {
    fit$model
  }

  typical <- typical_rows(fit, points)

  # Selection cuts at a z-score, which unequal errors would blur in x.
  scaled <- !has_common_s(range(points$s)) &&
    likelihood_of(fit$measurement)$has_null &&
    abs(weighted_quantile(points$x / points$s, points$weight, 0.5)) < 4
  if (scaled) {
    points <- sorted_points(list(
      x = points$x / points$s, s = 1, weight = points$weight
    ))
  }

  limits <- display_range(points)
  breaks <- histogram_breaks(points, limits)
  width <- breaks[2] - breaks[1]
  nodes <- outer(width * (1:4 - 0.5) / 4, breaks[-length(breaks)], `+`)
  expected <- sum(points$weight) * width *
    colMeans(matrix(model_density(model, typical, c(nodes), scaled), 4))
  label <- if (scaled) "Observation over its error" else value_label(fit)
  tied <- fit$counts[["heaped"]]
  if (tied > 0) label <- paste0(label, ", without ", counted(tied, "tied row"))
  misfit_panel(
    breaks, bin_counts(points, breaks), expected,
    axis_label(label, points, limits), if (!scaled) fitted_ticks(fit, limits)
  )
}

misfit_panel <- function(breaks, seen, expected, label, ticks) {
  width <- breaks[2] - breaks[1]
  chance <- function(p) stats::qpois(p, pmin(expected, 2^53)) - expected
  new_panel(
    "Data against the model", label, "Rows seen less rows expected",
    list(
      mark(
        "boxes", "faint",
        x = breaks[-1] - width, x2 = breaks[-1], y = chance(0.005),
        y2 = chance(0.995)
      ),
      mark(
        "boxes", "fit",
        x = breaks[-1] - 0.8 * width, x2 = breaks[-1] - 0.2 * width, y = 0,
        y2 = seen - expected
      )
    ),
    c(Data = "fit", "99% range of chance" = "faint"),
    x_ticks = ticks
  )
}
