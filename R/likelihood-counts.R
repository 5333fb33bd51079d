# What the binomial and the Poisson likelihood share. A row holds its events as
# `values` and its trials or exposure as `sizes`. Its x is the raw rate, and its
# s is one over the root of its size, so s is a fact of the design.
#
# A mixture is fitted to the log odds or the log rate, under the exact
# likelihood. The kernel rule and the bins of a sketch need errors of known
# variance, so they use the variance-stabilising root of the rate.

# A `law` has
# * `largest_rate`, and the `curvature` c of the variance rate + c rate^2;
# * `smoothed_rate()`, which adds `extra` events to each outcome;
# * `non_events()`, which are infinite if there is no limit on the events;
# * `root()` and its inverse `rate_at_root()`;
# * `possible_size()`, which rounds a size up to one that a row can have;
# * `draw()`, `cdf()` and `quantile()` for the number of events.
count_likelihood <- function(law, description, family, link, link_name,
                             root_name) {
  new_likelihood(
    description = description,
    maker = "`from_counts()`",
    noun = "rate",
    family = family,
    link = link,
    scale = root_scale(law),
    discrete = TRUE,
    has_null = FALSE,
    scale_name = function(measurement) {
      if (has_link(measurement)) link_name else root_name
    },
    to_fit = function(rates) replace(rates, rates >= law$largest_rate, Inf),
    from_fit = function(rates) pmin(pmax(rates, 0), law$largest_rate),
    claim_limits = rate_limits,
    to_bins = function(rows) counts_as_roots(law, rows),
    from_bins = function(points) roots_as_counts(law, points),
    sample = function(rows) count_sample(law, rows),
    known_scale = count_scale,
    on_scale = function(measurement, base) {
      counts_on_scale(law, measurement, base)
    },
    warnings = function(table) count_warnings(law, table),
    kernel_warnings = function(fit, input) few_events_warning(law, input$table),
    risk = function(fit, rows) count_risk(law, fit, rows),
    plots = count_plots(law)
  )
}

# The root, as a Scale of src/core/measurement/scale.h.
root_scale <- function(law) {
  list(
    origin = 0, unit = 1, slope = 0, bend = 0.5, curvature = law$curvature,
    low = 0, high = min(law$largest_rate, 1e300)
  )
}

# The table that from_counts() returns. Its results take the shape of `like`.
count_table <- function(kind, law, like, events, size) {
  smoothed <- law$smoothed_rate(events, size, 0.5)
  variance <- smoothed * (1 + law$curvature * smoothed) / size

  # A row of size 0 has no information, but is not missing.
  rate <- events / pmax(size, 1e-300)
  rows <- list(x = rate, s = 1 / sqrt(size), values = events, sizes = size)
  new_estimates(kind, like, events / size, sqrt(variance), rows)
}

counts_as_roots <- function(law, rows) {
  rows$x <- law$root(rows$x)
  rows[datum_columns] <- NULL
  rows
}

roots_as_counts <- function(law, points) {
  # A count that was whole is made so again.
  restored <- function(count) {
    ifelse(abs(count - round(count)) < 1e-7, round(count), count)
  }

  points$x <- law$rate_at_root(points$x + (points[["offset"]] %||% 0))
  if (!is.null(points[["offset"]])) points$offset[] <- 0

  sizes <- restored(1 / points$s^2)
  most <- ifelse(sizes > 0, sizes * law$largest_rate, 0)
  points$values <- as.double(pmin(restored(sizes * points$x), most))
  points$sizes <- as.double(sizes)
  points
}

# Counts repeat, so their sample is small, and serves every later step.
count_sample <- function(law, rows) {
  sample <- sample_of(counts_as_roots(law, rows))
  if (is.null(sample[["weight"]])) {
    return(rows[c("x", "s", datum_columns)])
  }
  roots_as_counts(law, sample)
}

typical_counts <- function(table, most = typical_size) {
  rows <- as_rows(table$sample)
  rows_at(rows, typical_positions(rows, most))
}

# A link's unit makes s about as large as the error of a typical row.
count_scale <- function(table, plan) {
  likelihood <- likelihood_of(table)
  if (!plan$posteriors) {
    return(likelihood$scale)
  }

  check_usable(table$counts)
  typical <- on_link_scale(likelihood$family, typical_counts(table), 1)
  list(link = likelihood$link, unit = stats::median(typical$error_ratio))
}

size_of_row <- function(fit, s) (fit$measurement$scale$unit / s)^2

counts_on_scale <- function(law, measurement, base) {
  if (has_link(measurement)) {
    family <- likelihood_of(measurement)$family
    return(on_link_scale(family, base, measurement$scale$unit))
  }
  if (!is.null(measurement$stand_in)) {
    return(format_3_counts(law, measurement$stand_in, base))
  }

  # Brown's (2008) transform adds a quarter of an event to each outcome.
  rate <- law$smoothed_rate(base$values, base$sizes, 0.25)
  rate[which(base$sizes == 0 & base$values == 0)] <- 0
  list(x = law$root(rate), s = base$s)
}

# Each row's estimate on the scale of the link, with s multiplied by `unit`.
on_link_scale <- function(family, base, unit) {
  rows <- c(list(s = unit * base$s), base[datum_columns])
  given <- c(rows, list(x = base$x, family = family))
  c(list(
    x = cpp_link_estimates(given, thread_count()),
    error_ratio = cpp_link_errors(given, thread_count())
  ), rows)
}

# No rate is zero, so a row is compared with `beyond`, or else with the typical
# rate. NA stands for each row's own typical rate.
rate_limits <- function(fit, beyond) {
  if (beyond > 0) {
    return(c(beyond, beyond))
  }

  # The prior of counts in format 3 has one typical rate.
  rep(if (has_link(fit$measurement)) NA_real_ else median_rate(fit), 2)
}

# The risks are for the rates. That of the raw rates is their posterior mean
# variance.
count_risk <- function(law, fit, rows) {
  if (!has_link(fit$measurement)) {
    return(posterior_risk(fit, rows))
  }

  rate <- posterior_of(fit, rows, c("mean", "sd"), rows = rows)
  variance <- rate$mean + law$curvature * (rate$mean^2 + rate$sd^2)
  error <- sqrt(pmax(variance, 0) / rows$sizes)
  list(
    risk = sum_of_squares(rows, rate$sd),
    unshrunk_risk = sum_of_squares(rows, error)
  )
}
