# Scales: from the user's x to observations whose errors do not follow them, and
# back again (fitting.md).

# The `values` on a scale, or taken back from it, and the `slope` dx/dy at each.
map_values <- function(scale, values, to_user = FALSE) {
  cpp_map_values(scale, as.double(values), to_user, thread_count())
}

# The observations before any measurement: a constructor's, or else x and s.
base_of <- function(observed) {
  observed$supplied %||%
    observed[c("x", "s", if (!is.null(observed[["sizes"]])) datum_columns)]
}

# Adds the `scaled` observations, unless they are the base.
on_scale <- function(measurement, observed) {
  observed <- with_rounding(measurement, observed)
  conditional <- if (is_conditional(measurement)) observed$conditional
  observed$conditional <- NULL
  if (is.null(measurement$scale)) {
    return(observed)
  }

  # The offset of a sketch's point is on the user's scale, so it joins x first.
  base <- conditional %||% base_of(observed)
  if (!is.null(observed$offset)) {
    base$x <- base$x + observed$offset
    observed$offset[] <- 0
  }

  likelihood <- likelihood_of(measurement)
  scaled <- likelihood$on_scale(measurement, base)
  observed$scaled <- scaled[names(scaled) != "family"]
  if (has_link(measurement)) {
    observed$family <- scaled$family %||% likelihood$family
  }
  observed
}

delta_method <- function(scale, rows) {
  mapped <- map_values(scale, rows$x)
  slope <- replace(mapped$slope, is.na(mapped$slope), 1)
  list(x = mapped$values, s = rows$s / slope)
}

# A learnt scale's curvature biases y by half its squared error times the rate
# at which the log slope falls, and this takes that out. The rate is the mean
# over `reach` errors on each side, where the true value may lie. A scale of
# format 3 has no knots, and its prior was fitted to the biased values.
without_curvature <- function(scale, observed) {
  if (is.null(scale$knots)) {
    return(observed)
  }

  y <- observed$scaled$x
  error <- errors_of(observed)
  reach <- scale$reach %||% 1

  # The fall in the log slope over two errors, which is limited so that the bias
  # is at most half an error.
  slope_at <- function(by) map_values(scale, y + by * error, TRUE)$slope
  fall <- limit_size(log(slope_at(-reach) / slope_at(reach)) / reach, 2)

  bias <- error * fall / 4
  observed$scaled$x <- y - replace(bias, !is.finite(bias), 0)
  observed
}

# Thresholds, from the user's scale to the fit's.
to_fit_scale <- function(measurement, values) {
  values <- likelihood_of(measurement)$to_fit(values)
  scale <- measurement$scale

  # No true value lies outside the range of the records.
  range <- scale$records$range
  if (!is.null(range)) {
    values[values < range[1]] <- -Inf
    values[values >= range[2]] <- Inf
  }

  # Nor does one lie on the wrong side of zero.
  wrong <- which(values * (scale$sign %||% 0) < 0)
  values[wrong] <- values[wrong] * Inf
  if (is.null(scale)) values else map_values(scale, values)$values
}

# Quantiles and draws, from the fit's scale to the user's.
to_user_scale <- function(measurement, values) {
  if (!is.null(measurement$scale)) {
    values[] <- map_values(measurement$scale, values, TRUE)$values
  }
  from_logs(measurement, values)
}

from_logs <- function(measurement, values) {
  range <- measurement$scale$records$range
  if (!is.null(range)) values[] <- pmin(pmax(values, range[1]), range[2])
  likelihood_of(measurement)$from_fit(values)
}

is_logged <- function(measurement) likelihood_of(measurement)$logged

is_transformed <- function(measurement) {
  !is.null(measurement$scale) || is_logged(measurement)
}

has_learnt_scale <- function(measurement) {
  !is.null(measurement$scale) && !has_link(measurement) &&
    is.null(likelihood_of(measurement)$scale)
}

# What the log density of x exceeds that of y by, summed over the input's rows.
log_jacobian <- function(input) {
  if (!has_learnt_scale(input$measurement)) {
    return(0)
  }

  used <- rows_of_kind(input$rows, "used")
  slope <- map_values(input$measurement$scale, input$table$rows$x[used])$slope
  -sum(weights_at(input$rows, used) * log(slope))
}

# A prior on the user's scale: each component keeps its mean and its variance.
prior_for_user <- function(scale, prior) {
  z <- stats::qnorm(stats::ppoints(64))
  y <- outer(prior$sd, z / sqrt(mean(z^2))) + prior$mean
  if (!is.null(scale$link)) y <- pmin(y, 300)
  y[] <- map_values(scale, y, TRUE)$values
  mean <- ifelse(prior$sd > 0, rowMeans(y), y[, 1])
  normal_mixture(prior$weight, mean, sqrt(rowMeans((y - mean)^2)))
}
