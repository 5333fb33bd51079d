# The panels that compare counts with the counts that the fitted model expects.

# The mixture fit whose model is shown, or NULL if the table holds no counts. A
# fit on the scale of the roots has no law for counts, so its rows are refitted.
model_of_counts <- function(fit) {
  kind <- fit$measurement$kind
  if (has_link(fit$measurement)) {
    return(fit)
  }
  if (is_counts(kind) && has_rows(fit)) {
    rows <- fit$observed
    table <- new_estimates(kind, NULL, rows$x, rows$s, rows$supplied)
    suppressWarnings(ebnm_mixture(table, output = NULL))
  }
}

# The rows `seen` and `expected` in bins of their events, with the `ticks` and
# the `label` of those bins. What is expected of up to 5,000 rows is simulated,
# with an error of a seventh of that of chance.
count_frequencies <- function(fit) {
  rows <- own_rows(fit)
  at <- typical_positions(rows, 5000)
  rows <- rows_at(rows, at)
  size <- size_of_row(fit, rows$s)
  seen <- round(rows$events)
  rows$events <- rows$others <- numeric(length(at))
  fit$model$known <- TRUE
  runs <- max(2e4 %/% length(at), 50)
  drawn <- with_own_seed({
    rates <- to_user_scale(fit$measurement, draw_means(fit, rows, runs))
    sizes <- rep(size, each = runs)
    if (fit$measurement$kind == "binomial") {
      stats::rbinom(length(rates), round(sizes), rates)
    } else {
      stats::rpois(length(rates), pmin(sizes * rates, 1e15))
    }
  })
  ends <- range(seen, stats::quantile(drawn, c(0.005, 0.995), names = FALSE))
  starts <- unique(floor(
    expm1(seq(log1p(ends[1]), log1p(ends[2] + 1), length.out = 41)) + 1e-9
  ))
  bins <- function(counts) {
    tabulate(pmax(findInterval(counts, starts), 1), length(starts))
  }
  shown <- spaced(length(starts), 7)
  list(
    seen = bins(seen), expected = bins(drawn) / runs,
    ticks = labelled_ticks(starts[shown], shown, number(starts[shown], 3)),
    label = paste0("Events in a row", if (length(at) < fit$counts[["used"]]) {
      paste0(", for ", whole(length(at)), " of the rows")
    })
  )
}

count_density_panel <- function(fit) {
  rows <- count_frequencies(fit)
  bin <- seq_along(rows$seen)
  top <- max(rows$seen, rows$expected)
  ticks <- unique(round(signif(top * c(0, 0.2, 0.45, 0.7, 0.95)^2, 1)))
  new_panel(
    "Counts seen and expected", rows$label, "Rows (square-root scale)",
    list(
      bars_mark("bars", c(0, bin) + 0.5, sqrt(rows$seen)),
      mark("points", "fit", x = bin, y = sqrt(rows$expected), size = 0.8)
    ),
    c(Seen = "bars", Expected = "fit"),
    x_ticks = rows$ticks, y_ticks = labelled_ticks(ticks, sqrt(ticks))
  )
}

count_calibration_panel <- function(fit) {
  rows <- count_frequencies(fit)
  breaks <- c(0, seq_along(rows$seen)) + 0.5
  misfit_panel(breaks, rows$seen, rows$expected, rows$label, rows$ticks)
}
