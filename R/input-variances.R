# Estimated standard errors: a prior for the variances, and the t errors that
# follow from it (docs/methods.md).

# NULL where every s is known.
read_df <- function(df, n, along, labels = NULL) {
  if (is.null(df) || identical(df, Inf)) {
    return(NULL)
  }
  check_same_order(labels, row_labels(df), "df", along)
  df <- check_length(check_numeric(df, "df"), "df", n, along)
  check_not_negative(df, "df", "Give degrees of freedom, or Inf for a known s.")
  if (!isTRUE(all(df == Inf))) df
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
  unit <- weighted_quantile(s, weight, 0.5)
  bins <- variance_bins(2 * (log(s) - log(unit)), df, weight)
  if (are_pooled(bins)) {
    return(unmoderated(unit))
  }
  prior <- inverse_chi_squared(bins)
  c(
    list(
      df = prior$df, scale = unit * prior$scale,
      most_df = sum(weight * df) / share
    ),
    if (shaped) fit_variance_spline(bins, prior, unit)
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
  if (!are_errors(scale, 1)) scale <- 1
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
are_pooled <- function(bins) {
  n <- sum(bins$weight)
  spread <- sum(bins$squares) / n - (sum(bins$weight * bins$y) / n)^2
  chance <- sum(bins$weight * trigamma(bins$df / 2)) / n
  spread < 1e-12 || spread < chance * 0.8 * exp(-6 / sqrt(n))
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

# The `spline` and the `bulk` of the corrected prior, if the variances depart from
# `prior` beyond chance, and by enough to matter. Else NULL.
fit_variance_spline <- function(bins, prior, unit) {
  n <- sum(bins$weight)
  if (n < 50) {
    return(NULL)
  }
  df <- bins$df + prior$df
  y <- log((bins$df * exp(bins$y) + prior$df * prior$scale^2) / df)
  merged <- merged_bins(y, df, bins$weight, 16)
  s <- exp(merged$y / 2)
  fitted <- cpp_fit_variance_spline(
    list(x = s, s = s, df = merged$df, weight = merged$weight),
    prior$df, prior$scale
  )
  bulk <- bulk_of(fitted$quartiles + 2 * log(unit))
  # A few outlying variances gain little, but they lower the prior's df.
  matters <- fitted$gain > 0.004 * sum(bins$weight * pmin(bins$df, 8)) ||
    bulk$df > 1.15 * prior$df
  if (fitted$gain > 6 && matters) {
    list(spline = c(fitted$origin + 2 * log(unit), fitted$heights), bulk = bulk)
  }
}

# The scaled inverse chi-squared whose log variance has these outer quartiles.
bulk_of <- function(quartiles) {
  df <- exp(seq(-2, 6, by = 0.01))
  upper <- log(stats::qchisq(0.75, df) / df)
  spread <- upper - log(stats::qchisq(0.25, df) / df)
  k <- which.min(abs(spread - diff(quartiles)))
  list(df = df[k], scale = exp((quartiles[1] + upper[k]) / 2))
}

# The scale `s` and the `df` of each row's t error.
moderate <- function(observed, prior) {
  rows <- observed[c("x", "s", "df")]
  errors <- cpp_moderate(rows, prior, thread_count())
  # One df for all the rows is kept as one number.
  ends <- c(min(errors[[2]], Inf), max(errors[[2]], 0))
  if (ends[1] == ends[2]) errors[[2]] <- ends[1]
  stats::setNames(errors, c("s", "df"))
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
  given <- paste(number(unique(prior$given_df), 3), collapse = " to ")
  if (prior$df == 0) {
    return(paste0(given, "; prior df 0, as the s are pooled already"))
  }
  bulk <- prior$bulk %||% prior
  paste0(
    given, "; prior df ", number(bulk$df, 3), " at s = ", number(bulk$scale, 3),
    if (!is.null(prior$spline)) " in the bulk, with a fitted shape"
  )
}
