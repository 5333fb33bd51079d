# A trend in the variances' prior, as limma fits one. The log of the prior's
# scale is a sum of polynomials in log(df + 1) and in the covariates' columns.

# With more columns than this, the trend is in df alone.
most_trend_columns <- 24

trend_features <- function(observed, at, columns) {
  df <- values_at(observed$df, at)
  cbind(
    log1p(replace(df, !is.finite(df), 0)),
    vapply(observed$covariates$columns[seq_len(columns)], column_values, df, at)
  )
}

# Beyond the rows that it was fitted to, a feature is held at its end value.
trend_basis <- function(trend, features) {
  position <- t(pmin(pmax((t(features) - trend$centre) / trend$half, -1), 1))
  do.call(cbind, lapply(seq_len(trend$degree), function(power) position^power))
}

# The factor by which the prior's scale is multiplied in the rows `at`.
trend_at <- function(trend, observed, at = seq_along(observed$x)) {
  basis <- trend_basis(trend, trend_features(observed, at, trend$columns))
  exp(drop(cbind(rep(1, length(at)), basis) %*% trend$coefficients) / 2)
}

# From the estimated `s` of the rows `at`. NULL unless a trend is beyond chance,
# and explains a twentieth of the spread of the true log variances.
fit_variance_trend <- function(observed, at, s, df) {
  columns <- length(observed$covariates$columns)
  if (columns > most_trend_columns) columns <- 0
  if (length(at) < least_rows_for_s || columns == 0 && all(df == df[1])) {
    return(NULL)
  }
  features <- trend_features(observed, at, columns)
  ends <- apply(features, 2, range)
  # The mean and the variance of log(s^2) about the true log variance.
  y <- 2 * log(s) - digamma(df / 2) + log(df / 2)
  noise <- trigamma(df / 2)
  middle <- stats::median(y)
  y <- pmin(pmax(y - middle, -12), 12)
  spread <- max(stats::var(y) - mean(noise), 0.05)
  weight <- 1 / (noise + spread / 2)
  squares <- function(values) sum(weight * values^2)
  total <- squares(y - stats::weighted.mean(y, weight))
  trends <- lapply(c(1, if (length(at) > 50 * ncol(features)) 3), function(k) {
    trend <- list(
      columns = as.double(columns), degree = k, centre = colMeans(ends),
      half = pmax(ends[2, ] - ends[1, ], 1e-9) / 2
    )
    fit <- stats::lm.wfit(cbind(1, trend_basis(trend, features)), y, weight)
    trend$coefficients <- unname(replace(coef(fit), is.na(coef(fit)), 0))
    left <- squares(fit$residuals)
    # Each term must gain 3 in log likelihood.
    score <- length(at) / 2 * log(total / left) - 3 * (fit$rank - 1)
    matters <- (total - left) / sum(weight) > spread / 20
    list(trend = trend, score = if (isTRUE(matters)) score else -Inf)
  })
  scores <- vapply(trends, `[[`, 0, "score")
  if (max(scores) > 0) trends[[which.max(scores)]]$trend
}
