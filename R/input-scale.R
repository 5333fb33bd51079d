# Scales: from the user's x to observations whose errors do not follow them, and
# back again (docs/methods.md).

# What the rows of a table are. Ratios and lifts are fitted as logs.
table_kinds <- c("estimates", "ratio", "lift", "binomial", "poisson")
# These are made from counts, so they have heaps and edges of their own.
discrete_kinds <- c("lift", "binomial", "poisson")

# As in src/core/errors/scale.h, with V(x) = x (1 - x) and V(x) = x.
count_scales <- lapply(list(binomial = -1, poisson = 0), function(curvature) {
  list(
    origin = 0, unit = 1, slope = 0, bend = 0.5, curvature = curvature, low = 0,
    high = if (curvature < 0) 1 else 1e300
  )
})

is_counts <- function(kind) kind %in% names(count_scales)

# The `values` on a scale, or taken back from it, and the `slope` dx/dy at each.
map_values <- function(scale, values, to_user = FALSE) {
  mapped <- cpp_map_values(scale, as.double(values), to_user, thread_count())
  list(values = mapped[[1]], slope = mapped[[2]])
}

# The observations before any measurement: a constructor's, or else x and s.
base_of <- function(observed) observed$supplied %||% observed[c("x", "s")]

# Adds the `scaled` observations, unless they are the base.
on_scale <- function(measurement, observed) {
  if (is.null(measurement$scale)) {
    return(observed)
  }
  base <- base_of(observed)
  base$x <- base$x + (observed$offset %||% 0)
  observed$scaled <- if (is_counts(measurement$kind)) {
    normal_counts(measurement, base)
  } else {
    delta_method(measurement$scale, base)
  }
  if (!is.null(observed$offset)) observed$offset <- 0 * observed$offset
  observed
}

delta_method <- function(scale, rows) {
  mapped <- map_values(scale, rows$x)
  slope <- replace(mapped$slope, is.na(mapped$slope), 1)
  list(x = mapped$values, s = rows$s / slope)
}

# A learnt scale's curvature biases y by half its squared error times the rate
# at which the log slope falls, and this takes that out. A scale of format 3 has
# no knots, and its prior was fitted to the biased values.
without_curvature <- function(scale, observed) {
  if (is.null(scale$knots)) {
    return(observed)
  }
  y <- observed$scaled$x
  errors <- observed$moderated %||% observed$scaled
  error <- errors$s * (errors$error_ratio %||% 1)
  slope_at <- function(by) map_values(scale, y + by * error, TRUE)$slope
  bias <- error * pmin(pmax(log(slope_at(-1) / slope_at(1)), -2), 2) / 4
  observed$scaled$x <- y - replace(bias, !is.finite(bias), 0)
  observed
}

# With no stand-in, as for the kernel rule, this is Brown's (2008) transform: it
# adds a quarter of an event, and for a binomial count of a non-event.
normal_counts <- function(measurement, base) {
  binomial <- measurement$kind == "binomial"
  prior <- measurement$stand_in
  if (is.null(prior)) {
    rate <- map_values(measurement$scale, base$x, TRUE)$values
    rate <- (rate + base$s^2 / 4) / (1 + binomial * base$s^2 / 2)
    return(list(x = map_values(measurement$scale, rate)$values, s = base$s))
  }
  matched <- cpp_match_counts(
    base, binomial, prior$mean, prior$sd, thread_count()
  )
  list(x = matched[[1]], s = base$s, error_ratio = matched[[2]])
}

# The normal prior under which counts are matched (src/core/errors/counts.h). It
# is fitted to the matched rows, which are then matched again.
fit_stand_in <- function(table) {
  check_usable(table$counts)
  at <- typical_positions(table$rows)
  base <- list(x = table$rows$x[at], s = values_at(table$rows$s, at))
  scale <- count_scales[[table$kind]]
  precision <- 1 / base$s^2
  rates <- map_values(scale, base$x, TRUE)$values
  rate <- stats::weighted.mean(rates, precision)
  centre <- map_values(scale, min(max(rate, 0), scale$high))$values
  room <- if (table$kind == "binomial") min(centre, pi - centre) else centre
  # The rates vary by at least a fifth, and by one event in the whole sample.
  least <- max(room^2 / 100, 4 / sum(precision))
  variance <- max(room^2 / 4, least)
  for (round in 1:8) {
    prior <- list(mean = centre, sd = sqrt(variance))
    rows <- normal_counts(new_measurement(table$kind, prior), base)
    noise <- (rows$s * rows$error_ratio)^2
    weight <- 1 / (variance + noise)
    centre <- stats::weighted.mean(rows$x, weight)
    excess <- stats::weighted.mean((rows$x - centre)^2 - noise, weight^2)
    variance <- max(excess, least)
  }
  # A wider stand-in suits the unusual rows, and costs the others little.
  list(mean = centre, sd = sqrt(1.5 * variance))
}

# Thresholds, from the user's scale to the fit's.
to_fit_scale <- function(measurement, values) {
  values <- switch(measurement$kind,
    ratio = log(pmax(values, 0)),
    lift = log1p(pmax(values, -1)),
    binomial = replace(values, values >= 1, Inf),
    values
  )
  scale <- measurement$scale
  # No true value lies on the wrong side of zero.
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
  switch(measurement$kind,
    ratio = exp(values),
    lift = expm1(values),
    binomial = pmin(pmax(values, 0), 1),
    poisson = pmax(values, 0),
    values
  )
}

is_logged <- function(measurement) measurement$kind %in% c("ratio", "lift")

is_transformed <- function(measurement) {
  !is.null(measurement$scale) || is_logged(measurement)
}

has_learnt_scale <- function(measurement) {
  !is.null(measurement$scale) && !is_counts(measurement$kind)
}

# What the log density of x exceeds that of y by, summed over the input's rows.
log_jacobian <- function(input) {
  if (!has_learnt_scale(input$measurement)) {
    return(0)
  }
  used <- rows_of_kind(input$rows, "used")
  slope <- map_values(input$measurement$scale, input$table$rows$x[used])$slope
  -sum(values_at(input$rows[["weight"]] %||% 1, used) * log(slope))
}

# A prior on the user's scale: each component keeps its mean and its variance.
prior_for_user <- function(scale, prior) {
  z <- stats::qnorm(stats::ppoints(64))
  y <- outer(prior$sd, z / sqrt(mean(z^2))) + prior$mean
  y[] <- map_values(scale, y, TRUE)$values
  mean <- ifelse(prior$sd > 0, rowMeans(y), y[, 1])
  normal_mixture(prior$weight, mean, sqrt(rowMeans((y - mean)^2)))
}
