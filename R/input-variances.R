# Estimated standard errors: a prior for the variances, and the t errors that
# follow from it (methods.Rmd).

# NULL where every s is known.
read_df <- function(df, n, along, shape = NULL) {
  if (is.null(df) || identical(df, Inf)) {
    return(NULL)
  }
  check_same_order(shape[["names"]], row_labels(df), "df", along)
  df <- by_margin(check_numeric(df, "df"), row_labels(df), shape)
  check_length(df, "df", n, along)
  check_not_negative(df, "df", "Give degrees of freedom, or Inf for a known s.")
  if (!isTRUE(all(df == Inf))) df
}

# Values for each row of a matrix, or for each column, if only one of those
# fits.
by_margin <- function(values, labels, shape) {
  dims <- shape[["dim"]]
  fits <- which(dims == length(values))
  if (length(fits) > 1) {
    fits <- fits[vapply(shape$dimnames[fits], identical, TRUE, labels %||% NA)]
  }
  if (length(fits) != 1 || length(values) %in% c(1, prod(dims))) {
    return(values)
  }
  check_same_order(shape$dimnames[[fits]], labels, "df", "x")
  rep_len(rep(values, each = prod(dims[seq_len(fits - 1)])), prod(dims))
}

# A given prior's variances serve, unless they trend with covariates that these
# rows lack.
replayed_variances <- function(given, observed) {
  needed <- given$variances$trend$columns %||% 0
  if (needed %in% c(0, length(observed$covariates$columns))) given$variances
}

# A scaled inverse chi-squared prior, which may be `shaped` by a spline,
# from the `observed` rows that have an estimated, positive s.
fit_variance_prior <- function(observed, shaped) {
  df <- observed$df
  rows <- estimated_rows(observed)
  if (rows$counts[["used"]] == 0) {
    if (any(df == Inf, na.rm = TRUE)) {
      return(unmoderated(stats::median(rows$s, na.rm = TRUE)))
    }
    abort(
      "No row has a finite `x`, a positive `s` and a positive `df`, so no ",
      "variance can be estimated.",
      kind = "no_rows"
    )
  }
  weighted <- !is.null(rows[["weight"]])
  at <- if (weighted || rows$counts[["used"]] <= size_limit("fit")) {
    rows_of_kind(rows, "used")
  } else {
    sampled_positions(rows, size_limit("fit"))
  }
  share <- if (weighted) 1 else length(at) / rows$counts[["used"]]
  s <- values_at(rows$s, at)
  df <- values_at(df, at)
  weight <- values_at(rows[["weight"]] %||% 1, at)
  factors <- list()
  factors$unscaled <- stats::median(observed$design$unscaled[at])
  factors$trend <- if (!weighted) {
    fit_variance_trend(observed, at, s / trend_at(factors, observed, at), df)
  }
  trend <- trend_at(factors, observed, at)
  s <- s / trend
  unit <- weighted_quantile(s, weight, 0.5)
  bins <- variance_bins(2 * (log(s) - log(unit)), df, weight)
  if (are_pooled(bins, observed)) {
    return(unmoderated(unit))
  }
  prior <- inverse_chi_squared(bins)
  c(
    list(
      df = prior$df, scale = unit * prior$scale,
      most_df = sum(weight * df) / share
    ),
    factors,
    # The spline is a function of the variance itself, so it suits no trend.
    if (shaped && all(abs(trend - 1) < 1e-9)) {
      fit_variance_spline(bins, prior, unit)
    }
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

# What lies far below the rest is the rounding error of identical replicates;
# far above, a failed fit.
variance_bins <- function(y, df, weight) {
  bins <- merged_bins(y, df, weight, 32)
  top <- weighted_quantile(bins$y, bins$weight, 0.9) + 9
  lapply(bins, `[`, bins$y > -25 & bins$y < top)
}

# Estimates that agree better than their df allow were pooled or moderated
# already. To moderate them again would count the same evidence twice.
are_pooled <- function(bins, observed) {
  # On a learnt scale they agree well because the scale was chosen for that.
  if (!is.null(observed$scaled)) {
    return(FALSE)
  }
  n <- sum(bins$weight)
  # Each log variance counts by its precision, since those with few df can have
  # short tails for other reasons, such as bounded scores.
  precision <- 1 / trigamma(bins$df / 2)
  centre <- stats::weighted.mean(bins$y, bins$weight * precision)
  squares <- bins$squares - bins$weight * centre * (2 * bins$y - centre)
  sum(squares) / n < 1e-12 ||
    sum(precision * squares) / n < 0.8 * exp(-6 / sqrt(n))
}

inverse_chi_squared <- function(bins) {
  half <- bins$df / 2
  loss <- function(p) {
    prior <- exp(p[2]) / 2
    ratio <- bins$y - p[1] + log(half / prior)
    terms <- half * ratio - lbeta(half, prior) +
      (half + prior) * stats::plogis(-ratio, log.p = TRUE)
    # A weak prior keeps the df finite, as few rows cannot show that it is not.
    -sum(bins$weight * terms) - stats::dlogis(p[2], 1.4, log = TRUE)
  }
  p <- stats::nlminb(c(0, 1.4), loss, lower = c(-30, -3), upper = c(30, 12))$par
  list(df = exp(p[2]), scale = exp(p[1] / 2))
}

# The scale `s` and the `df` of each row's t error. `by_design`, `s` is
# the prior's scale in that row, and the error is that times `error_ratio`.
moderate <- function(observed, prior, by_design) {
  rows <- c(normal_of(observed)[c("x", "s")], observed["df"])
  trend <- trend_at(prior, observed)
  level <- identical(trend, 1)
  if (!level) rows$s <- rows$s / trend
  errors <- cpp_moderate(rows, prior, thread_count())
  if (!level) errors[[1]] <- errors[[1]] * trend
  # One df for all the rows is kept as one number.
  ends <- c(min(errors[[2]], Inf), max(errors[[2]], 0))
  if (ends[1] == ends[2]) errors[[2]] <- ends[1]
  names(errors) <- c("s", "df")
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
  weight <- values_at(rows[["weight"]] %||% 1, at)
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
