# Estimated standard errors: a prior for the variances, and the t errors that
# follow from it (fitting.md).

# A given prior's variances serve, unless they trend with covariates that these
# rows lack.
replayed_variances <- function(given, observed) {
  needed <- given$variances$trend$columns %||% 0
  if (needed %in% c(0, length(observed$covariates$columns))) given$variances
}

# A scaled inverse chi-squared prior, which may be `shaped` by a spline,
# from the `observed` rows that have an estimated, positive s.
fit_variance_prior <- function(observed, shaped) {
  rows <- estimated_rows(observed)
  used <- rows$counts[["used"]]
  if (used == 0) {
    return(without_estimated_rows(observed$df, rows))
  }

  weighted <- !is.null(rows[["weight"]])
  sampled <- !weighted && used > size_limit("fit")
  at <- if (sampled) {
    sampled_positions(rows, size_limit("fit"))
  } else {
    rows_of_kind(rows, "used")
  }

  s <- values_at(rows$s, at)
  df <- values_at(observed$df, at)
  weight <- weights_at(rows, at)

  # The known factor of the design is taken out first, and then any trend.
  factors <- list()
  factors$unscaled <- stats::median(observed$design$unscaled[at])
  if (!weighted) {
    known <- trend_at(factors, observed, at)
    factors$trend <- fit_variance_trend(observed, at, s / known, df)
  }

  trend <- trend_at(factors, observed, at)
  s <- s / trend

  unit <- weighted_quantile(s, weight, 0.5)
  bins <- variance_bins(2 * (log(s) - log(unit)), df, weight)
  if (are_pooled(bins, observed)) {
    return(unmoderated(unit))
  }

  prior <- inverse_chi_squared(bins)

  # The spline is a function of the variance itself, so it suits no trend.
  shape <- if (shaped && all(abs(trend - 1) < 1e-9)) {
    fit_variance_spline(bins, prior, unit)
  }

  share <- if (sampled) length(at) / used else 1
  most_df <- sum(weight * df) / share
  c(
    list(df = prior$df, scale = unit * prior$scale, most_df = most_df),
    factors, shape
  )
}

without_estimated_rows <- function(df, rows) {
  if (any(df == Inf, na.rm = TRUE)) {
    return(unmoderated(stats::median(rows$s, na.rm = TRUE)))
  }

  abort(
    "No row has a finite `x`, a positive `s` and a positive `df`, so no ",
    "variance can be estimated.",
    kind = "no_rows"
  )
}

estimated_rows <- function(observed) {
  df <- observed$df
  known <- which(is.na(df) | df == 0 | df == Inf)
  if (length(df) == 1 && length(known) > 0) known <- seq_along(observed$x)
  observed$heaped <- c(observed$heaped, known)
  raw_rows(observed)
}

unmoderated <- function(scale) {
  if (!conforms(scale, usable_s(1))) scale <- 1
  list(df = 0, scale = scale, most_df = 0)
}

# Bins of the log variances `y` and of df, `fineness` to a unit of y.
merged_bins <- function(y, df, weight, fineness) {
  key <- round(fineness * y) + 2^20 * round(fineness / 4 * log(df))
  sums <- rowsum(cbind(weight, weight * y, weight * df, weight * y^2), key)
  list(
    weight = sums[, 1], y = sums[, 2] / sums[, 1], df = sums[, 3] / sums[, 1],
    squares = sums[, 4]
  )
}

# In log variance. What lies this far below the median is the rounding error of
# identical replicates. What lies this far above the 90th percentile is a failed
# fit.
lowest_log_variance <- -25
highest_log_variance <- 9

variance_bins <- function(y, df, weight) {
  bins <- merged_bins(y, df, weight, 32)
  top <- weighted_quantile(bins$y, bins$weight, 0.9) + highest_log_variance
  lapply(bins, `[`, bins$y > lowest_log_variance & bins$y < top)
}

# Estimates that agree better than their df allow were pooled or moderated
# already. To moderate them again would count the same evidence twice.
are_pooled <- function(bins, observed) {
  # On a learnt scale they agree well because the scale was chosen for that.
  if (!is.null(observed$scaled)) {
    return(FALSE)
  }

  # Each log variance counts by its precision, since those with few df can have
  # short tails for other reasons, such as bounded scores.
  precision <- 1 / trigamma(bins$df / 2)
  centre <- stats::weighted.mean(bins$y, bins$weight * precision)
  squares <- bins$squares - bins$weight * centre * (2 * bins$y - centre)

  # For raw estimates the ratio is at least 1. Its log has a standard error of
  # about 2 / sqrt(n), and must be three of those below the log of 0.8.
  n <- sum(bins$weight)
  ratio <- sum(precision * squares) / n
  sum(squares) / n < 1e-12 || ratio < 0.8 * exp(-6 / sqrt(n)) ||
    have_floor(bins)
}

# Moderated variances cannot fall below a share of their prior value, however
# widely the true ones differ. Raw ones reach at least as far below their
# quartile as a chi-squared does, which this many rows show to about a tenth.
least_rows_for_floor <- 500
# So this share of the chi-squared's reach is four standard errors short of it.
least_share_of_reach <- 0.6

have_floor <- function(bins) {
  one_df <- max(bins$df) < 1.01 * min(bins$df)
  if (sum(bins$weight) < least_rows_for_floor || !one_df) {
    return(FALSE)
  }

  probs <- c(0.01, 0.25)
  seen <- diff(weighted_quantile(bins$y, bins$weight, probs))
  expected <- diff(log(stats::qchisq(probs, bins$df[1])))
  seen < least_share_of_reach * expected
}

# Few rows cannot show that the df are infinite, so a weak logistic prior on
# their log is centred on about 4.
usual_log_df <- 1.4

# By maximum likelihood: each estimated variance is then a scaled F variable.
inverse_chi_squared <- function(bins) {
  own <- bins$df / 2
  loss <- function(parameters) {
    log_variance <- parameters[1]
    log_df <- parameters[2]

    prior <- exp(log_df) / 2
    log_odds <- bins$y - log_variance + log(own / prior)
    log_density <- own * log_odds - lbeta(own, prior) +
      (own + prior) * stats::plogis(-log_odds, log.p = TRUE)
    -sum(bins$weight * log_density) -
      stats::dlogis(log_df, usual_log_df, log = TRUE)
  }

  best <- stats::nlminb(
    c(0, usual_log_df), loss,
    lower = c(-30, -3), upper = c(30, 12)
  )$par
  list(df = exp(best[2]), scale = exp(best[1] / 2))
}

# The scale `s` and the `df` of each row's t error. `by_design`, `s` is
# the prior's scale in that row, and the error is that times `error_ratio`.
moderate <- function(observed, prior, by_design) {
  rows <- c(normal_of(observed)[c("x", "s")], observed["df"])
  trend <- trend_at(prior, observed)
  has_trend <- !identical(trend, 1)

  if (has_trend) rows$s <- rows$s / trend
  errors <- cpp_moderate(rows, prior, thread_count())
  if (has_trend) errors$s <- errors$s * trend

  # One df for all the rows is kept as one number.
  least <- min(errors$df, Inf)
  if (least == max(errors$df, 0)) errors$df <- least

  if (by_design) {
    usual <- is.finite(errors$s) & errors$s > 0
    errors$error_ratio <- ifelse(usual, errors$s / (prior$scale * trend), 1)
    errors$s[usual] <- prior$scale * values_at(trend, which(usual))
  }
  errors
}

# The one df at which the prior is fitted: the rows' harmonic mean.
typical_df <- function(rows) {
  if (length(rows$df) == 1) {
    return(rows$df)
  }

  at <- rows_of_kind(rows, "used")
  weight <- weights_at(rows, at)
  if (length(at) == 0) Inf else sum(weight) / sum(weight / rows$df[at])
}

describe_variances <- function(prior) {
  if (prior$df == 0) {
    return("The values of s seem to be pooled already, so each is kept.")
  }

  bulk <- prior$bulk %||% prior
  paste0(
    "Each s is moderated towards ", number(bulk$scale, 3), ", a prior value ",
    "that counts for ", number(bulk$df, 3), " degrees of freedom.",
    if (!is.null(prior$spline)) {
      " That is for most rows: the variances' prior has a fitted shape."
    },
    if (!is.null(prior$trend)) {
      " That is for a typical row: the value follows a fitted trend."
    }
  )
}
