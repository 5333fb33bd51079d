# The means of units of records (src/core/records/record_variance.h).
#
# A mixture's scale has the `link`, `origin` and `width` of the fitted variance
# function. Its field `records` holds that function's `power` and `dispersion`,
# the `range` of the records, the average mean as `centre`, and the `factor_df`
# of R/measure-unit-variances.R.

means_likelihood <- function() {
  new_likelihood(
    description = "means of units of records",
    maker = "`from_records()` or `from_means()`",
    noun = "mean",
    family = "quasi-likelihood",
    link = "fitted",
    scale = pooled_scale(1),
    discrete = TRUE,
    has_null = FALSE,
    claim_limits = function(fit, beyond) {
      rep(if (beyond > 0) beyond else NA_real_, 2)
    },
    to_bins = function(rows) abort_needs_rows("A table of unit means"),
    sample = function(rows) rows[c("x", "s", datum_columns)],
    known_scale = means_scale,
    on_scale = means_on_scale,
    coefficients = slopes_at_centre,
    describe = describe_records,
    kernel_warnings = function(fit, input) NULL,
    risk = means_risk,
    plots = means_plots()
  )
}

# The identity, as a Scale whose unit is the sd of a record.
pooled_scale <- function(sd) {
  list(
    origin = 0, unit = sd, slope = 1, bend = 0, curvature = 0, low = 0, high = 0
  )
}

# The variance function has four parameters, which this many units fix well.
units_for_variance <- 4096

means_scale <- function(table, plan) {
  check_usable(table$counts)
  rows <- table$rows
  used <- rows_of_kind(rows, "used")
  df <- replace(rows$sizes[used] - 1, is.na(rows$values[used]), 0)
  sd <- replace(rows$values[used], df == 0, 0)

  range <- table$observed$range
  if (!any(sd > 0) && !(plan$posteriors && all(is.finite(range)))) {
    abort(
      "No unit has two records that differ, so the variance of a record ",
      "cannot be estimated. If the records are bounded, give their `range`. ",
      "If the standard errors are known, give them as `s`."
    )
  }
  if (!plan$posteriors) {
    relative <- stats::weighted.mean((sd / max(sd))^2, df)
    return(pooled_scale(max(sd) * sqrt(relative)))
  }

  # Units with a spread are never too rare to be in the sample.
  at <- sampled_positions(rows, units_for_variance)
  if (!any(rows$values[at] > 0, na.rm = TRUE)) at <- used
  units <- list(mean = rows$x[at], sd = rows$values[at], size = rows$sizes[at])
  fitted_scale(without_wild_units(units), range, range(rows$x[used]))
}

# One mistyped record would otherwise set the variance of every unit. These are
# multiples of the upper quartile of the units' sds, and of their means' spread.
wild_sds <- 15
wild_means <- 100

without_wild_units <- function(units) {
  upper_quartile <- function(values) {
    stats::quantile(values[which(values > 0)], 0.75, names = FALSE, type = 1)
  }

  sd <- upper_quartile(units$sd)
  distance <- abs(units$mean - stats::median(units$mean))
  wild <- units$sd > wild_sds * sd |
    distance > wild_means * max(sd, upper_quartile(distance))
  lapply(units, `[`, !wild %in% TRUE)
}

# `extremes` are those of all the units' means.
fitted_scale <- function(units, range, extremes) {
  inside <- function(means) pmin(pmax(means, range[1]), range[2])
  units$mean <- inside(units$mean)

  # Records that show no spread may still have the most that their range allows.
  varies <- units$sd > 0 & units$mean > range[1] & units$mean < range[2]
  variance <- if (any(varies, na.rm = TRUE)) {
    cpp_fit_record_variance(units, c(range, inside(extremes)), thread_count())
  } else if (all(is.finite(range))) {
    list(
      link = "logit", origin = range[1], width = diff(range), power = 1,
      dispersion = 1
    )
  } else {
    abort("Every unit with a positive `sd` has its mean at an end of `range`.")
  }

  scale <- c(variance[c("link", "origin", "width")], unit = 1)
  scale$records <- c(
    variance[c("power", "dispersion")],
    list(range = range, centre = mean(units$mean))
  )
  scale$records$factor_df <- fit_factor_df(scale, units)

  # A link's unit makes s about as large as the error of a typical row.
  base <- list(
    x = units$mean, s = 1 / sqrt(units$size), values = units$sd,
    sizes = units$size
  )
  scale$unit <- stats::median(on_fitted_scale(scale, base)$error_ratio)
  scale
}

variance_function <- function(scale) c(scale, scale$records)

# The sd of a record at these true `means`. With `sizes`, it is the root of the
# expected sample variance of units with these observed means.
record_sd <- function(scale, means, sizes = Inf) {
  cpp_record_sd(variance_function(scale), means, rep_len(sizes, length(means)))
}

means_on_scale <- function(measurement, base) {
  scale <- measurement$scale
  if (has_link(measurement)) {
    return(on_fitted_scale(scale, base))
  }
  list(x = base$x, s = scale$unit * base$s)
}

on_fitted_scale <- function(scale, base) {
  base$x[which(base$sizes == 0 & !is.na(base$x))] <- scale$records$centre
  base$x <- within_ends(scale, base$x)
  sizes <- base$sizes / variance_factors(scale, base)
  rows <- cpp_unit_observations(variance_function(scale), base$x, sizes)

  rows$s <- scale$unit * base$s
  rows$family <- if (scale$link == "logit") "binomial" else "tweedie"
  rows$quasi <- TRUE
  rows$power <- scale$records$power
  rows$direction <- if (scale$link == "reflected log") -1 else 1
  rows$error_ratio <- cpp_link_errors(rows, thread_count())
  rows
}

# The means of new units may lie beyond the variance function's ends.
within_ends <- function(scale, means) {
  ends <- map_values(scale, c(-Inf, Inf), TRUE)$values
  slack <- 1e-9 * scale$width
  abort_in_rows(
    means < ends[1] - slack | means > ends[2] + slack,
    paste0(
      "The fit's variance function serves means from ", number(ends[1]), " to ",
      number(ends[2]), ", and the mean lies outside that"
    ),
    "Fit again with a wider `range`, or with these units among the others."
  )
  pmin(pmax(means, ends[1]), ends[2])
}

# The link is no scale that a user knows, so a `table` of coefficients is given
# on the link's tangent at the average mean.
slopes_at_centre <- function(measurement, table) {
  if (!has_link(measurement)) {
    return(table)
  }

  centre <- measurement$scale$records$centre
  tangent <- map_values(measurement$scale, centre)
  intercept <- table$term == "(Intercept)"
  table$estimate[intercept] <- table$estimate[intercept] - tangent$values

  of_mean <- rep_len((table$effect %||% "mean") == "mean", nrow(table))
  columns <- c("estimate", "std.error")
  table[of_mean, columns] <- table[of_mean, columns] * tangent$slope
  table$estimate[intercept] <- table$estimate[intercept] + centre
  table
}

means_risk <- function(fit, rows) {
  scale <- fit$measurement$scale
  found <- answers_of(fit, c("mean", "sd"))
  error <- record_sd(scale, found$mean) * rows$s / scale$unit
  list(
    risk = sum_of_squares(rows, found$sd),
    unshrunk_risk = sum_of_squares(rows, error)
  )
}

describe_records <- function(fit) {
  scale <- fit$measurement$scale
  adjustment <- fit$measurement$adjustment
  adjusted <- if (!is.null(adjustment)) describe_adjustment(adjustment)
  if (!has_link(fit$measurement)) {
    sd <- number(scale$unit, 3)
    return(c(paste0("The records have a pooled sd of ", sd, "."), adjusted))
  }

  means <- prior_answers(
    average_prior(fit), "quantiles", c(0.05, 0.95), fit$measurement
  )$quantiles
  sds <- number(record_sd(scale, means), 3)
  range <- number(scale$records$range)
  c(
    paste0(
      "The range of the records is taken to be ", range[1], " to ", range[2],
      ". Their sd is ", sds[1], " at a true mean of ", number(means[1], 3),
      ", and ", sds[2], " at ", number(means[2], 3), "."
    ),
    adjusted
  )
}
