# What plots need to know about counts, and the panels that compare them with
# the counts that the fitted model expects.

# The fields of `normal_plots` that counts and the means of units share.
# frequencies(fit) is as count_frequencies(), or NULL for normal errors.
frequency_plots <- function(frequencies) {
  panel_for <- function(for_frequencies, for_normal) {
    function(fit, points) {
      found <- frequencies(fit)
      if (is.null(found)) for_normal(fit, points) else for_frequencies(found)
    }
  }

  list(
    density = panel_for(frequency_panel, density_panel),
    calibration = panel_for(frequency_misfit_panel, calibration_panel),
    # The extreme rows are often what the user is looking for.
    data_range = function(points) range(points$x) + c(-1, 1),
    prior_range = function(prior, points) prior_range(prior)
  )
}

# The fields are those of `normal_plots`.
count_plots <- function(law) {
  # A fit to a sketch of roots has no model for counts, so the roots are shown.
  shared <- frequency_plots(function(fit) {
    model <- model_of_counts(fit)
    if (!is.null(model)) count_frequencies(law, model)
  })

  c(shared, list(
    observed = function(fit, rows) {
      if (has_link(fit$measurement)) {
        return(rows$values / rows$sizes)
      }
      to_user_scale(fit$measurement, rows$x)
    },
    precision = function(fit, s, error) size_of_row(fit, s),
    precision_label = "Trials or exposure",
    quantile = function(fit, reference, precision, p) {
      rates <- rate_quantile(law, p, law$possible_size(precision), reference)
      from_logs(fit$measurement, rates)
    },
    raw_intervals = raw_intervals,
    by_size = TRUE,
    root_axis = TRUE
  ))
}

# The quantile of a raw rate, interpolated between whole numbers of events.
rate_quantile <- function(law, p, size, rate) {
  events <- law$quantile(p, size, rate)
  below <- law$cdf(events - 1, size, rate)
  through <- law$cdf(events, size, rate)
  (events + 0.5 - (through - p) / (through - below)) / size
}

# The mixture fit whose model is shown, or NULL. A fit on the scale of the roots
# has no model for counts, so its rows are fitted again.
model_of_counts <- function(fit) {
  if (has_link(fit$measurement)) {
    return(fit)
  }
  if (has_rows(fit)) {
    rows <- fit$observed
    kind <- fit$measurement$kind
    table <- new_estimates(kind, NULL, rows$x, rows$s, rows$supplied)
    suppressWarnings(ebnm_mixture(table, output = NULL))
  }
}

# The expected frequencies are simulated, for at most this many rows. Each gets
# at least this many draws, so that their error is a seventh of that of chance.
most_simulated_rows <- 5000
least_draws_per_row <- 50
least_draws <- 2e4

# The rows `seen` and `expected` in bins of their events, with a `title`, and
# the `ticks` and the `label` of those bins.
count_frequencies <- function(law, fit) {
  rows <- own_rows(fit)
  at <- typical_positions(rows, most_simulated_rows)
  rows <- rows_at(rows, at)
  seen <- round(rows$values)

  runs <- max(least_draws %/% length(at), least_draws_per_row)
  drawn <- with_own_seed(
    law$draw(rep(rows$sizes, each = runs), draw_from_prior(fit, rows, runs))
  )

  # Up to 40 bins, of equal width in log(1 + events).
  ends <- range(seen, stats::quantile(drawn, c(0.005, 0.995), names = FALSE))
  edges <- seq(log1p(ends[1]), log1p(ends[2] + 1), length.out = 41)
  starts <- unique(floor(expm1(edges) + 1e-9))
  bins <- function(counts) {
    tabulate(pmax(findInterval(counts, starts), 1), length(starts))
  }

  shown <- spaced(length(starts), 7)
  list(
    seen = bins(seen), expected = bins(drawn) / runs,
    title = "Counts seen and expected",
    label = label_for_some("Events in a row", at, fit),
    ticks = labelled_ticks(starts[shown], shown, number(starts[shown], 3))
  )
}

label_for_some <- function(label, at, fit) {
  if (length(at) >= fit$counts[["used"]]) {
    return(label)
  }
  paste0(label, ", for ", whole(length(at)), " of the rows")
}

# True values for these rows. The posterior of a row with no data is its prior.
draw_from_prior <- function(fit, rows, runs) {
  rows$values[] <- 0
  rows$sizes[] <- 0
  fit$model$known <- TRUE
  to_user_scale(fit$measurement, draw_means(fit$model, rows, runs))
}

frequency_panel <- function(rows) {
  bin <- seq_along(rows$seen)
  top <- max(rows$seen, rows$expected)
  ticks <- unique(round(root_axis_ticks(top)))

  new_panel(
    rows$title, rows$label, "Rows (square-root scale)",
    list(
      bars_mark("bars", c(0, bin) + 0.5, sqrt(rows$seen)),
      mark("points", "fit", x = bin, y = sqrt(rows$expected), size = 0.8)
    ),
    c(Seen = "bars", Expected = "fit"),
    x_ticks = rows$ticks, y_ticks = labelled_ticks(ticks, sqrt(ticks))
  )
}

# Round values that are about evenly spaced on a square-root axis up to `top`.
root_axis_ticks <- function(top) {
  unique(signif(top * c(0, 0.2, 0.45, 0.7, 0.95)^2, 1))
}

frequency_misfit_panel <- function(rows) {
  breaks <- c(0, seq_along(rows$seen)) + 0.5
  misfit_panel(breaks, rows$seen, rows$expected, rows$label, rows$ticks)
}
