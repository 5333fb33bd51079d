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

# A prior of one or two scaled inverse chi-squared parts, from the `rows` that
# have an estimated, positive s.
fit_variance_prior <- function(rows, df) {
  at <- rows_of_kind(rows, "used")
  if (length(df) > 1) at <- at[which(df[at] > 0 & df[at] < Inf)]
  if (length(df) == 1 && !isTRUE(df > 0)) at <- NULL
  if (length(at) == 0) {
    if (any(df == Inf, na.rm = TRUE)) {
      return(unmoderated(stats::median(rows$s, na.rm = TRUE)))
    }
    abort(
      "No row has a finite `x`, a positive `s` and a positive `df`, so no ",
      "variance can be estimated.",
      kind = "no_rows"
    )
  }
  share <- 1
  if (is.null(rows[["weight"]])) {
    share <- min(2^18 / length(at), 1)
    at <- at[spaced(length(at), 2^18)]
  }
  s <- values_at(rows$s, at)
  df <- values_at(df, at)
  weight <- values_at(rows[["weight"]] %||% 1, at)
  unit <- weighted_quantile(s, weight, 0.5)
  bins <- variance_bins(2 * (log(s) - log(unit)), df, weight)
  if (are_pooled(bins)) {
    return(unmoderated(unit))
  }
  prior <- best_variance_prior(bins)
  prior$scale <- unit * prior$scale
  c(prior, most_df = sum(weight * df) / share)
}

unmoderated <- function(scale) {
  if (!are_errors(scale, 1)) scale <- 1
  list(weight = 1, df = 0, scale = scale, most_df = 0)
}

# Narrow bins of the log variances `y` and of df. What lies far below the rest
# is the rounding error of identical replicates; far above, a failed fit.
variance_bins <- function(y, df, weight) {
  key <- round(32 * y) + 2^20 * round(8 * log(df))
  sums <- rowsum(cbind(weight, weight * y, weight * df, weight * y^2), key)
  y <- sums[, 2] / sums[, 1]
  top <- weighted_quantile(y, sums[, 1], 0.9) + 9
  sums <- sums[y > -25 & y < top, , drop = FALSE]
  list(
    weight = sums[, 1], y = sums[, 2] / sums[, 1], df = sums[, 3] / sums[, 1],
    squares = sums[, 4]
  )
}

# Estimates that agree better than their df allow were pooled or moderated
# already. To moderate them again would count the same evidence twice.
are_pooled <- function(bins) {
  n <- sum(bins$weight)
  spread <- sum(bins$squares) / n - (sum(bins$weight * bins$y) / n)^2
  chance <- sum(bins$weight * trigamma(bins$df / 2)) / n
  spread < 1e-12 || spread < chance * 0.8 * exp(-6 / sqrt(n))
}

# The parameters are the log variance and log df of the bulk, then the same of
# an upper part, with its variance over the bulk's, and that part's log odds.
best_variance_prior <- function(bins) {
  density <- function(log_variance, log_df) {
    half <- bins$df / 2
    prior <- exp(log_df) / 2
    ratio <- bins$y - log_variance + log(half / prior)
    half * ratio - lbeta(half, prior) +
      (half + prior) * stats::plogis(-ratio, log.p = TRUE)
  }
  loss <- function(p) {
    terms <- density(p[1], p[2])
    if (length(p) > 2) {
      upper <- density(p[1] + p[3], p[4]) + p[5]
      terms <- upper - stats::plogis(upper - terms, log.p = TRUE) +
        stats::plogis(-p[5], log.p = TRUE)
    }
    # A weak prior keeps each df finite, as few rows cannot show that it is not.
    degrees <- p[intersect(c(2, 4), seq_along(p))]
    -sum(bins$weight * terms) - sum(stats::dlogis(degrees, 1.4, log = TRUE))
  }
  search <- function(start, most_odds = -2) {
    k <- seq_along(start)
    stats::nlminb(
      start, loss,
      lower = c(-30, -3, 2, 0, -12)[k], upper = c(30, 12, 60, 12, most_odds)[k]
    )
  }
  n <- sum(bins$weight)
  best <- search(c(0, 1.4))
  if (n >= 50) {
    few <- search(c(best$par[1] - 0.1, best$par[2] + 0.5, 3.5, 1, -4))
    # One t stands badly for parts that overlap, so they must be distinct.
    many <- search(c(best$par[1] - 0.3, 3, 2.5, 3, -1), 3)
    if (few$objective < best$objective - 4 && few$par[3] > 2.5) best <- few
    distinct <- many$par[2] > 2.7 && sum(bins$weight * bins$df) >= 3 * n
    if (many$objective < best$objective - 4 && distinct) best <- many
  }
  p <- best$par
  k <- seq_len(1 + (length(p) > 2))
  share <- if (length(p) > 2) stats::plogis(p[5]) else 0
  list(
    weight = c(1 - share, share)[k], df = exp(p[c(2, 4)][k]),
    scale = exp(c(p[1], p[1] + p[3])[k] / 2)
  )
}

# The scale `s` and the `df` of each row's t error.
moderate <- function(rows, df, prior) {
  rows$df <- df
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
  at <- at[spaced(length(at), 2^18)]
  weight <- values_at(rows[["weight"]] %||% 1, at)
  if (length(at) == 0) Inf else sum(weight) / sum(weight / rows$df[at])
}

describe_variances <- function(prior) {
  given <- paste(number(unique(prior$given_df), 3), collapse = " to ")
  if (prior$df[1] == 0) {
    return(paste0(given, "; prior df 0, as the s are pooled already"))
  }
  paste0(
    given, "; prior df ", number(prior$df[1], 3), " at s = ",
    number(prior$scale[1], 3), if (length(prior$df) > 1) {
      paste0(", but for ", number(100 * prior$weight[2], 2), "% far above")
    }
  )
}
