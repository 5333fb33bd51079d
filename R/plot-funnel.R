# The funnel plot: raw and shrunken values against their precision, with the
# limits within which raw values would lie if all the true ones were the
# reference (Spiegelhalter, 2005).

funnel_panel <- function(fit, points) {
  plots <- likelihood_of(fit$measurement)$plots
  shown <- drawn_rows(fit, points)
  precision <- plots$precision(fit, shown$s, shown$error)
  ends <- range(precision) * c(0.85, 1.15)
  grid <- exp(seq(log(ends[1]), log(ends[2]), length.out = 200))

  null <- near_null(fit, shown$x)
  reference <- null %||% typical_value(fit, shown$estimate)
  key <- c(Raw = "bars", Shrunken = "fit", "noisy", "95%" = "guide", "black")
  names(key)[c(3, 5)] <- c(if (is.null(null)) "Typical" else "Null", "99.8%")

  axis <- if (plots$root_axis) sqrt else function(values) on_axis(fit, values)
  dots <- function(colour, values) {
    size <- if (length(values) > 100) 0.5 else 0.9
    mark("points", colour, x = log(precision), y = axis(values), size = size)
  }

  limit <- function(p, colour) {
    values <- plots$quantile(fit, reference, grid, p)
    mark("dashes", colour, x = log(grid), y = axis(values))
  }

  marks <- c(
    list(dots("bars", shown$x), dots("fit", shown$estimate)),
    Map(limit, c(0.025, 0.975, 0.001, 0.999), rep(key[4:5], each = 2)),
    list(mark("line", "noisy", x = log(ends), y = axis(reference)))
  )

  span <- range(axis(c(shown$x, shown$estimate, reference)), finite = TRUE)
  label <- capitalised(value_noun(fit))
  y_ticks <- axis_ticks(fit, span)
  if (plots$root_axis) {
    label <- paste(label, "(square-root scale)")
    rates <- unique(signif(seq(span[1], span[2], length.out = 6)^2, 1))
    y_ticks <- labelled_ticks(rates, sqrt(rates), tick_labels(rates))
  }

  new_panel(
    "Funnel plot", plots$precision_label, label, marks, key,
    ylim = span, y_ticks = y_ticks, x_ticks = log_ticks(log(ends))
  )
}

# The null, if the table has one and it lies near these `values`.
near_null <- function(fit, values) {
  if (!likelihood_of(fit$measurement)$has_null) {
    return(NULL)
  }

  ends <- range(on_axis(fit, values), finite = TRUE)
  margin <- diff(ends) / 2
  if (ends[1] <= margin && ends[2] >= -margin) claim_limits(fit)[2]
}

typical_value <- function(fit, estimates) {
  if (has_link(fit$measurement) && is.null(fit$observed[["baseline"]])) {
    return(median_rate(fit))
  }
  stats::median(estimates)
}
