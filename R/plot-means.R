# What plots need to know about the means of units.

# The fields are those of `normal_plots`. The kernel rule has normal errors.
means_plots <- function() {
  shared <- frequency_plots(function(fit) {
    if (has_link(fit$measurement)) mean_frequencies(fit)
  })

  utils::modifyList(normal_plots, c(shared, list(
    precision = function(fit, s, error) size_of_row(fit, s),
    precision_label = "Records in the unit",
    quantile = function(fit, reference, precision, p) {
      mean_quantile(fit$measurement, p, reference, precision)
    },
    raw_intervals = function(fit, observed) {
      sizes <- observed$supplied$sizes
      cbind(
        mean_quantile(fit$measurement, 0.025, observed$x, sizes),
        mean_quantile(fit$measurement, 0.975, observed$x, sizes)
      )
    },
    by_size = TRUE
  )))
}

# The model gives only the mean and the variance of a unit's mean. This is the
# quantile of the beta or the gamma distribution that has those.
mean_quantile <- function(measurement, p, true_mean, size) {
  scale <- measurement$scale
  if (!has_link(measurement)) {
    return(true_mean + stats::qnorm(p) * scale$unit / sqrt(size))
  }

  side <- if (scale$link == "reflected log") -1 else 1
  place <- pmax(side * (true_mean - scale$origin) / scale$width, 1e-12)
  weight <- size / scale$records$dispersion

  # A beta distribution cannot have quite the variance of one trial.
  found <- if (scale$link == "logit") {
    total <- pmax(weight - 1, 0.1)
    suppressWarnings(stats::qbeta(p, total * place, total * (1 - place)))
  } else {
    shape <- weight * place^(2 - scale$records$power)
    stats::qgamma(p, shape, shape / place, lower.tail = side > 0)
  }
  from_logs(measurement, scale$origin + side * scale$width * found)
}

# The means of small units take few values, so the bins are wide.
mean_bins <- 12

# As count_frequencies(), for bins of the units' means.
mean_frequencies <- function(fit) {
  rows <- own_rows(fit)
  at <- typical_positions(rows, most_simulated_rows / 5)
  seen <- fit$observed$x[at]
  sizes <- fit$observed$supplied$sizes[at]

  runs <- max(least_draws %/% length(at), least_draws_per_row)
  drawn <- with_own_seed(mean_quantile(
    fit$measurement, stats::runif(runs * length(at)),
    draw_from_prior(fit, rows_at(rows, at), runs), rep(sizes, each = runs)
  ))

  ends <- range(seen, stats::quantile(drawn, c(0.005, 0.995), names = FALSE))
  place_of <- function(means) {
    0.5 + mean_bins * (means - ends[1]) / max(diff(ends), 1e-300)
  }
  bins <- function(means) {
    tabulate(pmin(pmax(round(place_of(means)), 1), mean_bins), mean_bins)
  }

  ticks <- pretty(ends, 4)
  ticks <- ticks[ticks >= ends[1] & ticks <= ends[2]]
  list(
    seen = bins(seen), expected = bins(drawn) / runs,
    title = "Means seen and expected",
    label = label_for_some("Mean of a unit", at, fit),
    ticks = labelled_ticks(ticks, place_of(ticks), number(ticks))
  )
}
