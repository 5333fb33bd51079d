# The panel that shows the estimates against the observations.

# More points than this slow a plot down, and show no more. They are then taken
# evenly from this many stretches of x.
most_drawn <- 4000
drawn_stretches <- 300

# The rows to draw: a few from each narrow stretch of x, so that the tails are
# as visible as the middle.
rows_to_draw <- function(rows, points, limits) {
  core <- points$x[quantile_positions(points$weight, c(0.002, 0.998))]
  tails <- which(rows$x < core[1] | rows$x > core[2])
  at <- sort(union(spaced(length(rows$x), 1e5), tails))

  chosen <- list(x = rows$x[at], s = values_at(rows$s, at))
  at <- at[rows_of_kind(chosen, "used")]
  at <- at[rows$x[at] >= limits[1] & rows$x[at] <= limits[2]]
  if (length(at) <= most_drawn) {
    return(at)
  }

  stretch <- floor(drawn_stretches * (rows$x[at] - limits[1]) / diff(limits))
  thinned <- lapply(split(at, stretch), function(positions) {
    positions[spaced(length(positions), most_drawn %/% drawn_stretches)]
  })
  sort(unlist(thinned, use.names = FALSE))
}

# The `x`, the `estimate`, and on the fit's scale the `s` and the `error`, of
# the rows to draw within some `limits`.
drawn_rows <- function(fit, points) {
  plots <- likelihood_of(fit$measurement)$plots
  limits <- plots$data_range(points)

  # Without the rows, the points of the sketch stand in for them.
  rows <- if (has_rows(fit)) observed_rows(fit$observed) else fit_sample(fit)
  at <- rows_to_draw(rows, points, limits)
  rows <- rows_at(rows, at)

  x <- fit$observed$x[at] %||% plots$observed(fit, rows)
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
  if (likelihood_of(fit$measurement)$plots$by_size) s <- diff(range(x)) / 2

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
