# What a sample of the rows says about their errors: whether s follows x, and
# what error the rows share (src/core/prior/joint_model.h).

# Below this many rows nothing can be learnt about s.
least_rows_for_s <- 20

# A correlation that 2,048 rows cannot show is under 0.08. Taking that much of
# the noise for signal costs under 1% of its variance.
typical_positions <- function(rows, most = 2048) {
  if (is.null(rows[["weight"]])) {
    return(sampled_positions(rows, most))
  }
  used <- rows_of_kind(rows, "used")
  weight <- rows$weight[used]
  used[quantile_positions(weight, stats::ppoints(min(most, sum(weight))))]
}

# The fields of the core's ErrorSample, for the input's rows `at`, with x
# multiplied by `side`.
error_sample <- function(input, at, side = 1) {
  rows <- input$rows
  error <- errors_at(rows, at)
  df <- values_at(rows$df %||% Inf, at)
  s <- error
  own_share <- rep(1, length(at))
  design <- vapply(rows$columns, column_values, s, at)
  if (!is.null(rows$df)) {
    own_df <- values_at(input$observed$df, at)
    s <- values_at(normal_of(input$observed)$s, at)
    # The size of a unit is a fact of the design, as a covariate is.
    size <- log1p(pmin(own_df, 1e9))
    if (any(size != size[1])) design <- cbind(design, size)
    own_share <- pmin(own_df / df, (error / s)^2, 1, na.rm = TRUE)
  }
  borrowed <- error * sqrt(pmax(1 - own_share * (s / error)^2, 0))
  x <- side * rows$x[at]
  c(
    list(x = x, s = s, own_share = own_share, borrowed = borrowed),
    df = 1 / mean(1 / df),
    explained_by(design, x, log(s))
  )
}

# The least-squares fits of x and of log s to the design's columns, unless
# the rows are too few for that.
explained_by <- function(design, x, log_s) {
  if (length(design) == 0 || 10 * length(design) > length(x)^2) {
    return(NULL)
  }
  design <- cbind(1, design)
  ends <- stats::quantile(x, c(0.005, 0.995), names = FALSE)
  values <- cbind(pmin(pmax(x, ends[1]), ends[2]), log_s - mean(log_s))
  fitted <- values - stats::.lm.fit(design, values)$residuals
  parts <- qr(cbind(1, fitted))
  list(
    explained_x = fitted[, 1], explained_s = fitted[, 2],
    directions = qr.Q(parts)[, seq_len(parts$rank)[-1]]
  )
}

# The rows whose own s is positive, as those of an estimated s need not be.
positions_with_s <- function(input, ...) {
  at <- typical_positions(input$rows, ...)
  if (is.null(input$observed$df)) {
    return(at)
  }
  s <- values_at(normal_of(input$observed)$s, at)
  at[which(s > 1e-8 * values_at(input$rows$s, at) &
             values_at(input$observed$df, at) > 0)]
}

# The knots of a scale, as normal scores of x. The outer two are the extremes of
# a table of about 2,000 rows.
knot_scores <- c(-3.5, -2.4, -1.5, -0.7, 0, 0.7, 1.5, 2.4, 3.5)

# The core's ScaleBasis: the log slope is a spline with three coefficients in
# the normal scores of x, and starts from the regression of log s on those
# (Tibshirani, 1988). NULL if x or s hardly varies.
scale_basis <- function(rows) {
  x <- rows$x
  ends <- stats::quantile(x, c(0.05, 0.95), names = FALSE)
  knots <- stats::quantile(x, stats::pnorm(knot_scores), names = FALSE)
  # A wild value must not set the range.
  reach <- ends + c(-30, 30) * diff(ends)
  knots <- unique(pmin(pmax(knots, reach[1]), reach[2]))
  width <- diff(range(knots)) / stats::median(rows$s)
  spread <- diff(stats::quantile(log(rows$s), c(0.02, 0.98)))
  if (!(width > 1e-6 && width < 1e12 && spread > 1e-6)) {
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

# The scale that removes the dependence of s on x, or NULL if s does not follow
# x. Unless it is to be `contested` by priors that change with s, any relation
# between the two gives one.
find_scale <- function(input, contested, most = 2048) {
  at <- if (!has_common_s(input$s_range)) positions_with_s(input, most)
  # An s from two or three values shows their rounding more than their variance.
  df <- values_at(input$observed$df %||% Inf, at)
  at <- at[df >= min(3, stats::median(df))]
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
  gain <- cpp_variance_function(rows, basis, least, thread_count())
  share <- least_share_of_gain(gain$scale / length(at), !is.null(input$rows$df))
  rivals <- contested * c(lead_over_spread * gain$spread, share * gain$centre)
  if (!(gain$scale > max(least_scale_gain, rivals))) {
    return(NULL)
  }
  # A slight lead may be chance, which more rows will show.
  slight <- gain$scale - max(contested * gain$spread, 0) < 2 * least_scale_gain
  if (slight && most < min(input$counts[["used"]] / 1.5, 8192)) {
    return(find_scale(input, contested, 8192))
  }
  slopes <- with_refitted_ends(basis$knots, gain$slopes, rows)
  turned <- if (side < 0) rev else identity
  # The true values share the sign of every x, if the errors shrink towards 0.
  sign <- sign(sum(sign(range(input$rows$x, finite = TRUE))))
  list(
    knots = turned(side * basis$knots), slopes = turned(slopes), reach = 2,
    sign = sign * (sign * side * (slopes[length(slopes)] - slopes[1]) > 0)
  )
}

# A spline extrapolates poorly, so the slope at each end is refitted to the s of
# the `rows` there. That counts by the share of the variance that is not noise,
# since noise puts rows with a large s at the ends whatever the slope.
with_refitted_ends <- function(knots, slopes, rows) {
  outermost <- 2 * outer(seq_along(knots), c(1, length(knots)), "==")
  mapped <- delta_method(list(knots = knots, slopes = slopes, sign = 0), rows)
  unit <- stats::median(mapped$s)
  signal <- 1 - mean((mapped$s / unit)^2) / stats::var(mapped$x / unit)
  left <- log(mapped$s) - (rows$explained_s %||% 0)
  change <- max(signal, 0, na.rm = TRUE)^2 *
    outermost %*% spline_fit(knots, outermost, rows$x, left)
  slopes * exp(drop(change))
}
