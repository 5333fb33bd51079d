# Whether s follows x, and if so the variance function that says how. The rows
# are then fitted on the scale that stabilises their variance (fitting.md).

# Below this many rows nothing can be learnt about s.
least_rows_for_s <- 20

# The knots of a scale, as normal scores of x. The outer two are the extremes of
# a table of about 2,000 rows.
knot_scores <- c(-3.5, -2.4, -1.5, -0.7, 0, 0.7, 1.5, 2.4, 3.5)

# The core's ScaleBasis: the log slope is a spline with three coefficients in
# the normal scores of x, and starts from the regression of log s on those
# (Tibshirani, 1988). NULL if x or s hardly varies.
scale_basis <- function(rows) {
  x <- rows$x
  knots <- stats::quantile(x, stats::pnorm(knot_scores), names = FALSE)

  # A wild value must not set the range, so no knot lies further from the middle
  # 90% of x than 30 times its width.
  middle <- stats::quantile(x, c(0.05, 0.95), names = FALSE)
  reach <- middle + c(-30, 30) * diff(middle)
  knots <- unique(pmin(pmax(knots, reach[1]), reach[2]))

  x_range <- diff(range(knots)) / stats::median(rows$s)
  log_s_range <- diff(stats::quantile(log(rows$s), c(0.02, 0.98)))
  if (!(x_range > 1e-6 && x_range < 1e12 && log_s_range > 1e-6)) {
    return(NULL)
  }

  # Ranks are blurred by the errors, so that the scale is smooth over one error.
  below <- colSums(stats::pnorm(outer(-x, knots, "+") / (rows$s / 2)))
  z <- stats::qnorm((below + 0.5) / (length(x) + 1))

  # The core gives each coefficient a standard normal prior, which this widens.
  basis <- 5 * cbind(z, sqrt(z^2 + 1) - 1, tanh(z))
  log_s <- log(rows$s) - (rows$explained_s %||% 0)
  list(knots = knots, basis = basis, start = spline_fit(knots, basis, x, log_s))
}

# The ridge regression of `y` on columns that are given at the knots of `x`.
spline_fit <- function(knots, basis, x, y) {
  design <- apply(basis, 2, function(column) {
    values <- stats::approx(knots, column, x, rule = 2)$y
    values - mean(values)
  })
  ridge <- diag(stats::var(y) + 1e-6, ncol(basis))
  solve(crossprod(design) + ridge, crossprod(design, y))
}

# In log likelihood. The scale's coefficients would gain this by chance once in
# 5,000 tables, but the joint model is only a sketch of the data.
least_scale_gain <- 10

# An estimated s is moderated by a model that is never quite right, and its
# misfit looks like a scale. So much gain in each row, over its degrees of
# freedom, is put down to that.
misfit_per_row <- 0.08

# A prior whose spread alone changes with s cannot follow the noise in x. It is
# the safe choice in a tie, so the scale must gain this many times as much.
lead_over_spread <- 1.25

# The scale must also gain this share of what a prior gains whose centre changes
# with s. Where s follows x the two gain about the same. The share asked for
# falls as the gain for each row rises past 0.15, which a fact of the design
# seldom reaches, since to take noise for a fact makes the intervals false. It
# is least where s has degrees of freedom, and so is known to be computed.
least_share_of_gain <- function(gain_per_row, estimated) {
  if (estimated) 0.75 else min(max(1.05 - gain_per_row, 0.75), 0.9)
}

# Within this of the gain that is `needed`, both models are plausible. The gains
# of one design vary by about so much from draw to draw (bench/computed.R).
unclear_gain <- function(needed) 4 + 0.05 * needed

# A slight lead may be chance, so it is tested again on this many rows.
rows_for_second_look <- 8192

# The curvature of a learnt scale is averaged over this many errors on each
# side.
curvature_reach <- 2

# The `scale` that removes the dependence of s on x, or NULL if s does not
# follow x. Its `lead` over the other models is in units of unclear_gain().
# Unless it is `contested` by priors that change with s, any relation gives one.
find_scale <- function(input, contested, most = typical_size) {
  at <- positions_for_scale(input, most)
  if (length(at) < least_rows_for_s) {
    return(NULL)
  }

  # The search could end elsewhere for -x, so the longer tail is made the right.
  x <- input$rows$x[at]
  side <- if (mean(x) < stats::median(x)) -1 else 1
  rows <- error_sample(input, at, side)
  basis <- scale_basis(rows)
  if (is.null(basis)) {
    return(NULL)
  }

  least <- least_scale_gain + misfit_per_row * length(at) / rows$df
  gain <- cpp_variance_function(
    rows, basis, least - unclear_gain(least), thread_count()
  )
  if (!contested) gain[c("spread", "centre")] <- 0

  needed <- max(least, gain_needed(gain, length(at), !is.null(input$rows$df)))
  lead <- (gain$scale - needed) / unclear_gain(needed)
  if (lead <= -1) {
    return(NULL)
  }

  if (needs_second_look(gain, most, input$counts[["used"]])) {
    return(find_scale(input, contested, rows_for_second_look))
  }

  slopes <- with_refitted_ends(basis$knots, gain$slopes, rows)
  scale <- knotted_scale(basis$knots, slopes, side, input$rows$x)
  list(scale = scale, lead = lead)
}

positions_for_scale <- function(input, most) {
  if (has_common_s(input$s_range)) {
    return(NULL)
  }

  # An s from two or three values shows their rounding more than their variance.
  at <- positions_with_s(input, most)
  df <- values_at(input$observed$df %||% Inf, at)
  at[df >= min(3, stats::median(df))]
}

# Whether the scale's lead on a sample of size `most` is slight, and the `used`
# rows could give a much larger sample.
needs_second_look <- function(gain, most, used) {
  slight <- gain$scale - max(gain$spread, 0) < 2 * least_scale_gain
  slight && most < rows_for_second_look && used > 1.5 * most
}

# What the scale must gain, given the `gain` of its two rivals on `n` rows.
gain_needed <- function(gain, n, estimated) {
  share <- least_share_of_gain(gain$scale / n, estimated)
  max(lead_over_spread * gain$spread, share * gain$centre)
}

# The scale for `x`, from the `knots` and `slopes` of one for `side` times x.
knotted_scale <- function(knots, slopes, side, x) {
  if (side < 0) {
    knots <- rev(-knots)
    slopes <- rev(slopes)
  }

  # If no x has the other sign, and the errors shrink towards zero, then every
  # true value has that sign too.
  ends <- range(x, finite = TRUE)
  rise <- slopes[length(slopes)] - slopes[1]
  sign <- 0
  if (ends[1] >= 0 && rise > 0) sign <- 1
  if (ends[2] <= 0 && rise < 0) sign <- -1

  list(knots = knots, slopes = slopes, reach = curvature_reach, sign = sign)
}

# A spline extrapolates poorly, so the slope at each end is refitted to the s of
# the `rows` there.
with_refitted_ends <- function(knots, slopes, rows) {
  mapped <- delta_method(list(knots = knots, slopes = slopes, sign = 0), rows)

  # On the right scale, s would not change with x at either end.
  ends <- matrix(0, length(knots), 2)
  ends[1, 1] <- 2
  ends[length(knots), 2] <- 2
  log_s <- log(mapped$s) - (rows$explained_s %||% 0)
  change <- drop(ends %*% spline_fit(knots, ends, rows$x, log_s))

  # Noise puts rows with a large s at the ends whatever the slope. So the change
  # is damped by the share of the variance of x that is not noise.
  unit <- stats::median(mapped$s)
  signal <- 1 - mean((mapped$s / unit)^2) / stats::var(mapped$x / unit)
  slopes * exp(max(signal, 0, na.rm = TRUE)^2 * change)
}
