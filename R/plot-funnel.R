# The funnel plot: raw and shrunken values against their precision, with the
# limits within which raw values would lie if all the true ones were the
# reference (Spiegelhalter, 2005).

funnel_panel <- function(fit, points) {
  shown <- drawn_rows(fit, points)
  counts <- is_counts(fit$measurement$kind)
  precision <- if (counts) size_of_row(fit, shown$s) else 1 / shown$error
  ends <- range(precision) * c(0.85, 1.15)
  grid <- exp(seq(log(ends[1]), log(ends[2]), length.out = 200))
  null <- near_null(fit, shown$x)
  has_median <- has_link(fit$measurement) && is.null(fit$observed[["baseline"]])
  reference <- null %||%
    if (has_median) median_rate(fit) else stats::median(shown$estimate)
  axis <- function(values) if (counts) sqrt(values) else on_axis(fit, values)
  limit <- function(p, colour) {
    values <- funnel_limit(fit, reference, grid, p)
    mark("dashes", colour, x = log(grid), y = axis(values))
  }
  dots <- function(colour, values) {
    size <- if (length(values) > 100) 0.5 else 0.9
    mark("points", colour, x = log(precision), y = axis(values), size = size)
  }
  span <- range(axis(c(shown$x, shown$estimate, reference)), finite = TRUE)
  ticks <- grDevices::axisTicks(log10(ends), TRUE, nint = 4)
  key <- c(Raw = "bars", Shrunken = "fit", "noisy", "95%" = "guide", "black")
  names(key)[c(3, 5)] <- c(if (is.null(null)) "Typical" else "Null", "99.8%")
  rates <- unique(signif(seq(span[1], span[2], length.out = 6)^2, 1))
  new_panel(
    "Funnel plot", if (counts) "Trials or exposure" else "Precision, as 1 / s",
    paste0(capitalised(value_noun(fit)), if (counts) " (square-root scale)"),
    c(
      list(dots("bars", shown$x), dots("fit", shown$estimate)),
      Map(limit, c(0.025, 0.975, 0.001, 0.999), rep(key[4:5], each = 2)),
      list(mark("line", "noisy", x = log(ends), y = axis(reference)))
    ),
    key,
    ylim = span, x_ticks = labelled_ticks(ticks, log(ticks), number(ticks)),
    y_ticks = if (counts) {
      labelled_ticks(rates, sqrt(rates), number(rates))
    } else {
      axis_ticks(fit, span)
    }
  )
}

# The null, if the table has one and it lies near these `values`.
near_null <- function(fit, values) {
  if (is_counts(fit$measurement$kind)) {
    return(NULL)
  }
  null <- claim_limits(fit)[2]
  ends <- range(on_axis(fit, values), finite = TRUE)
  if (all(c(ends[1], -ends[2]) <= diff(ends) / 2)) null
}

# The quantile `p` of a raw value at each `precision`. Those of counts are
# interpolated between whole numbers.
funnel_limit <- function(fit, reference, precision, p) {
  measurement <- fit$measurement
  if (!is_counts(measurement$kind)) {
    reach <- stats::qt(p, error_df(measurement)) / precision
    centre <- to_fit_scale(measurement, reference)
    return(to_user_scale(measurement, centre + reach))
  }
  if (measurement$kind == "binomial") {
    precision <- ceiling(precision)
    k <- stats::qbinom(p, precision, reference)
    below <- function(k) stats::pbinom(k, precision, reference)
  } else {
    k <- stats::qpois(p, precision * reference)
    below <- function(k) stats::ppois(k, precision * reference)
  }
  k <- k + 0.5 - (below(k) - p) / (below(k) - below(k - 1))
  from_logs(measurement, k / precision)
}
