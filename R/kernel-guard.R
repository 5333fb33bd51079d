# Brown's rule errs by a share of a row's own s, since the kernels of its few
# equally noisy neighbours are far narrower than the others. Where s is well
# above the spread of the means, that error is all there is, and the Bayes rule
# is nearly linear. So there the estimate passes over to the linear rule.

# Rows whose s is within this factor of the least are left alone.
least_guarded_ratio <- 4.1
# In sds of x: a row counts as lying no further out than `far_out`, and is
# shrunk less and less from `near_out` to there.
near_out <- 4.5
far_out <- 6.5

# The `rows` `at` that the linear rule serves, its `share` of their estimates,
# its `shift` in units of s, and the `slope` of that shift in x. The shift fades
# for an x too far out to be noise.
linear_rule <- function(sample, rows) {
  if (rows$s_range[2] <= least_guarded_ratio * sample$s_range[1]) {
    return(NULL)
  }
  guard <- fit_guard(sample)
  s <- data_columns(rows)$s
  at <- cpp_rows_within(s, min(guard$onsets), rows$s_range[2])
  at <- at[is.finite(rows$x[at])]
  s <- s[at]
  by_s <- function(values) {
    stats::approx(guard$octaves, values, log2(s), rule = 2)$y
  }
  sd <- hypot(by_s(guard$spreads), s)
  z <- limit_size((rows$x[at] - guard$centre) / sd, far_out)
  fall <- near_out / (far_out - near_out)
  slope <- ifelse(abs(z) < near_out, -1, fall * (abs(z) < far_out))
  list(
    at = at, share = pmax(1 - (by_s(guard$onsets) / s)^4, 0),
    shift = -sign(z) * pmin(abs(z), (far_out - abs(z)) * fall) * (s / sd),
    slope = slope * (s / sd)^2
  )
}

# The `centre` of the means and, for some `octaves` of s, their `spreads` and
# the `onsets`: the s at which the guard begins.
fit_guard <- function(sample) {
  count <- sum(sample[["weight"]] %||% sample$counts[["used"]])
  # This many rows give the spread of the means to about 1%.
  points <- if (length(sample$x) <= 2^15) {
    sorted_points(sample)
  } else {
    cpp_sample_points(sample, count, 2^15, thread_count())
  }
  fit <- fit_normal(points, sample$s_range[1])
  foot <- least_guarded_ratio * sample$s_range[1]
  octave_of <- function(s) as.integer(pmax(log2(s) - log2(foot) + 0.5, 0))
  own <- octave_of(points$s)
  octaves <- 0:(octave_of(sample$s_range[2]) + 1)
  total <- function(values) {
    values <- values * points$weight * (points$s >= foot / 2)
    c(rowsum(c(values, 0 * octaves), c(own, octaves)))
  }
  # Noisier rows may have larger means: each octave's excess variance counts as
  # far as it is beyond doubt.
  weight <- total(1)
  excess <- pmax(total(fit$z^2 - 1) - 4.5 * sqrt(2 * weight) - 16, 0)
  sd <- hypot(pmin(foot * 2^octaves, 1e300), fit$spread)
  spreads <- hypot(fit$spread, sqrt(excess / (weight + 1)) * sd)
  # The guard begins at an s of 1.5 times the size of the means, and later where
  # an octave of s has more than 100 rows.
  crowd <- pmax(weight * count / sum(points$weight) / 100, 1)^0.25
  onsets <- 1.5 * crowd * pmax(spreads, size_of_means(fit, points$weight))
  list(
    centre = fit$centre, octaves = log2(foot) + octaves, spreads = spreads,
    onsets = pmin(pmax(onsets, foot), .Machine$double.xmax)
  )
}

# The normal prior that fits best, by bisection on the score of its variance.
# Each point's marginal sd is `unit` over its `root`, and gives its `z`.
fit_normal <- function(points, least_s) {
  under <- function(centre, spread) {
    unit <- hypot(spread, least_s)
    root <- 1 / sqrt((spread / unit)^2 + (points$s / unit)^2)
    z <- limit_size((points$x / 2 - centre / 2) * root / unit * 2, far_out)
    list(centre = centre, spread = spread, unit = unit, root = root, z = z)
  }
  centre <- middle_of(points)
  widest <- min(diff(range(points$x) / 2) + least_s, 1e300)
  ends <- log(c(least_s, widest)) + c(-3, 1)
  while (ends[2] - ends[1] > 1e-3) {
    fit <- under(centre, exp(sum(ends) / 2))
    pull <- points$weight * fit$root
    precision <- pull * fit$root
    centre <- centre + fit$unit * sum(pull * fit$z) / (sum(precision) + 1e-300)
    ends[2 - (sum(precision * (fit$z^2 - 1)) > 0)] <- sum(ends) / 2
  }
  under(centre, fit$spread)
}

# The size of the means that are not small: the root of their fourth moment
# over three times their second, as far as it surely exceeds the spread.
size_of_means <- function(fit, weight) {
  counted <- weight * fit$root^4
  second <- sum(counted) + 1e-300
  fourth <- sum(counted * fit$root^4) + 1e-300
  cumulant <- sum(counted * (fit$z^4 - 6 * fit$z^2 + 3))
  excess <- max(cumulant / fourth - 4 * sqrt(24 / fourth), 0)
  variance <- (fit$spread / fit$unit)^2 + 2 * sqrt(2 / second)
  hypot(fit$spread, fit$unit * sqrt(excess / 3 / variance))
}
