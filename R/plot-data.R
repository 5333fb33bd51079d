# The panels that show a fit's data. Each is built from a few thousand values,
# whatever the size of the data.

# The range of the points, short of any far outliers.
display_range <- function(points) {
  n <- sum(points$weight)
  tail <- min(max(0.01, 1.5 / n), 0.25)
  core <- points$x[quantile_positions(points$weight, c(tail, 1 - tail))]
  s <- weighted_quantile(points$s, points$weight, 0.5)
  reach <- max(diff(core), 8 * s, 1e-12 * abs(core))
  near <- points$x >= core[1] - reach & points$x <= core[2] + reach
  range(points$x[near]) + c(-1, 1) * max(s / 2, 1e-12 * abs(core))
}

axis_label <- function(label, points, limits) {
  hidden <- sum(points$weight[points$x < limits[1] | points$x > limits[2]])
  paste0(label, if (hidden >= 0.5) paste0(" (", whole(hidden), " far out)"))
}

value_noun <- function(fit) {
  switch(fit$measurement$kind,
    estimates = "value", ratio = "ratio", lift = "lift", "rate"
  )
}

capitalised <- function(text) {
  paste0(toupper(substr(text, 1, 1)), substring(text, 2))
}

value_label <- function(fit, kind = "Observed") {
  value <- paste(kind, value_noun(fit))
  if (shrinks_residuals(fit)) paste(value, "less the regression") else value
}

# Axes are on the user's scale, and for ratios they are logarithmic.
on_axis <- function(fit, values) {
  if (fit$measurement$kind == "ratio") log(values) else values
}

off_axis <- function(fit, places) {
  if (fit$measurement$kind == "ratio") exp(places) else places
}

axis_ticks <- function(fit, limits) {
  if (fit$measurement$kind == "ratio") {
    user_ticks(new_measurement("ratio"), limits)
  }
}

# Ticks with the user's values, for an axis that is on the scale of a fit.
user_ticks <- function(measurement, limits) {
  ends <- to_user_scale(measurement, widened_limits(limits))
  values <- if (measurement$kind == "ratio") {
    grDevices::axisTicks(pmin(pmax(log10(ends), -300), 300), TRUE, nint = 4)
  } else if (measurement$kind == "lift" && ends[2] > 1) {
    c(-0.99, -0.9, -0.75, -0.5, 0, 1, 3, 9, 99)
  } else {
    pretty(pmin(ends, 1e300), 4)
  }
  places <- to_fit_scale(measurement, values)
  shown <- places >= limits[1] & places <= limits[2]
  labelled_ticks(values[shown], places[shown], number(values[shown]))
}

# For the panels that show the observations on the scale of the fit.
fitted_ticks <- function(fit, limits) {
  if (is_transformed(fit$measurement) && !shrinks_residuals(fit)) {
    user_ticks(fit$measurement, limits)
  }
}

# The rows to draw: a few from each narrow stretch of x, so that the tails are
# as visible as the middle.
rows_to_draw <- function(rows, points, limits) {
  core <- points$x[quantile_positions(points$weight, c(0.002, 0.998))]
  at <- sort(union(
    spaced(length(rows$x), 1e5), which(rows$x < core[1] | rows$x > core[2])
  ))
  chosen <- list(x = rows$x[at], s = values_at(rows$s, at))
  at <- at[rows_of_kind(chosen, "used")]
  at <- at[rows$x[at] >= limits[1] & rows$x[at] <= limits[2]]
  if (length(at) <= 4000) {
    return(at)
  }
  stretches <- split(at, floor(300 * (rows$x[at] - limits[1]) / diff(limits)))
  sort(unlist(use.names = FALSE, lapply(stretches, function(members) {
    members[spaced(length(members), 13)]
  })))
}

# The `x`, the `estimate`, and on the fit's scale the `s` and the `error`, of
# the rows to draw within some `limits`. The far rates of counts are what is
# sought.
drawn_rows <- function(fit, points) {
  counts <- is_counts(fit$measurement$kind)
  limits <- if (counts) range(points$x) + c(-1, 1) else display_range(points)
  # Without the rows, the points of the sketch stand in for them.
  rows <- if (has_rows(fit)) observed_rows(fit$observed) else fit_sample(fit)
  at <- rows_to_draw(rows, points, limits)
  rows <- rows_at(rows, at)
  x <- fit$observed$x[at] %||% if (has_link(fit$measurement)) {
    rows$events / size_of_row(fit, rows$s)
  } else {
    to_user_scale(fit$measurement, rows$x)
  }
  estimate <- if (has_rows(fit)) {
    answers_of(fit, "mean")$mean[at]
  } else if (is_kernel_fit(fit)) {
    kernel_estimates(fit, rows, rows)
  } else {
    posterior_of(fit, rows, "mean", rows = rows)$mean
  }
  error <- errors_at(rows, seq_along(at))
  list(x = x, estimate = estimate, s = rows$s, error = error, limits = limits)
}

estimates_panel <- function(fit, points) {
  shown <- drawn_rows(fit, points)
  limits <- shown$limits
  x <- on_axis(fit, shown$x)
  estimate <- on_axis(fit, shown$estimate)
  s <- shown$s
  colours <- colours_of_s(s, fit$measurement$kind == "estimates")
  if (is_counts(fit$measurement$kind)) s <- diff(range(x)) / 2
  # Estimates that are all alike should look so.
  least <- mean(range(estimate)) + c(-1, 1) * stats::median(s) / 4
  span <- range(x, least, finite = TRUE)
  new_panel(
    "Estimates", axis_label(paste("Observed", value_noun(fit)), points, limits),
    "Estimate",
    list(
      mark("dashes", "guide", x = span, y = span),
      mark(
        "points", colours$colour,
        x = x, y = estimate, size = if (length(x) > 100) 0.5 else 1
      )
    ),
    c(colours$key, "No shrinking" = "guide"),
    ylim = range(estimate, least), x_ticks = axis_ticks(fit, span),
    y_ticks = axis_ticks(fit, range(estimate, least))
  )
}

colours_of_s <- function(s, with_values) {
  ends <- stats::quantile(log(s), c(0.01, 0.99), names = FALSE)
  if (ends[2] - ends[1] < 0.1) {
    return(list(colour = "fit"))
  }
  ramp <- grDevices::colorRampPalette(palette[c("fit", "noisy")])(65)
  position <- pmin(pmax((log(s) - ends[1]) / diff(ends), 0), 1)
  labels <- paste0(c("Precise", "Noisy"), if (with_values) {
    paste0(", s = ", number(exp(ends), 2))
  })
  list(
    colour = ramp[1 + round(64 * position)],
    key = stats::setNames(ramp[c(1, 65)], labels)
  )
}

histogram_breaks <- function(points, limits) {
  bars <- min(2 * sqrt(sum(points$weight)) + 4, 70)
  seq(limits[1], limits[2], length.out = bars + 1)
}

# A point of a sketch stands for rows around it, so its weight is shared between
# the bins by interpolating the distribution function.
bin_counts <- function(points, breaks) {
  weight <- points$weight
  diff(if (all(weight == round(weight)) || all(points$x == points$x[1])) {
    c(0, cumsum(weight))[findInterval(breaks, points$x) + 1]
  } else {
    stats::approx(
      points$x, cumsum(weight) - weight / 2, breaks,
      yleft = 0, yright = sum(weight), ties = "ordered"
    )$y
  }) |> pmax(0)
}

bars_mark <- function(colour, breaks, height) {
  mark(
    "boxes", colour,
    x = breaks[-length(breaks)], x2 = breaks[-1], y = 0, y2 = height
  )
}

density_panel <- function(fit, points) {
  counted <- model_of_counts(fit)
  if (!is.null(counted)) {
    return(count_density_panel(counted))
  }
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
    rows <- fitted_rows(fit$observed)
    if (!is.null(model_terms(fit)) || !is.null(rows$error_ratio)) {
      return(rows_at(rows, typical_positions(rows, 1000)))
    }
  }
  count <- if (has_common_s(range(points$s))) 1 else 200
  list(
    s = weighted_quantile(points$s, points$weight, stats::ppoints(count)),
    df = fit$measurement$variances$typical_df,
    spline = sample_rows(points, fit$measurement)$spline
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
  counted <- model_of_counts(fit)
  if (!is.null(counted)) {
    return(count_calibration_panel(counted))
  }
  model <- if (is_kernel_fit(fit)) {
    rows <- compact_rows(fit)
    cpp_fit_auto(
      rows, rows, nobs(fit), "auto", TRUE, "may", thread_count()
    )$model
  } else {
    fit$model
  }
  typical <- typical_rows(fit, points)
  if (!is.null(fit$observed$heaped)) {
    points <- sorted_points(as_rows(sample_of(observed_rows(fit$observed))))
  }
  # Selection cuts at a z-score, which unequal errors would blur in x.
  scaled <- !has_common_s(range(points$s)) &&
    !is_counts(fit$measurement$kind) &&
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
