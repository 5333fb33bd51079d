# The ranges, labels and ticks of the panels' axes.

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

value_noun <- function(fit) likelihood_of(fit$measurement)$noun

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

# Round values, written out in full unless that would be long.
tick_labels <- function(values) {
  vapply(values, format, "", digits = 4, big.mark = ",", scientific = 4)
}

# For an axis that shows logs, between these `limits`.
log_ticks <- function(limits) {
  values <- grDevices::axisTicks(limits / log(10), TRUE, nint = 4)
  labelled_ticks(values, log(values), tick_labels(values))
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
