# A trend in the variances' prior, as limma fits one. The log of the prior's
# scale is a sum of polynomials in log(df + 1), in the covariates' columns and
# in a gene's mean level. The scale is also multiplied by any known factor of a
# row's design, which is limma's `stdev.unscaled`.

# With more columns than this, the trend is in df alone.
most_trend_columns <- 24

trend_features <- function(observed, at, trend) {
  df <- values_at(observed$df, at)
  columns <- observed$covariates$columns[seq_len(trend$columns)]
  cbind(
    log1p(replace(df, !is.finite(df), 0)),
    do.call(cbind, lapply(columns, column_values, at)),
    if (isTRUE(trend$by_level)) values_at(observed$design$level %||% NA, at)
  )
}

# Beyond the rows that it was fitted to, a feature is held at its end value.
trend_basis <- function(trend, features) {
  position <- t(limit_size((t(features) - trend$centre) / trend$half, 1))
  position[is.na(position)] <- 0
  do.call(cbind, lapply(seq_len(trend$degree), function(power) position^power))
}

# The factor by which the prior's scale is multiplied in the rows `at`.
trend_at <- function(prior, observed, at = seq_along(observed$x)) {
  trend <- prior$trend
  known <- observed$design$unscaled[at] / prior$unscaled
  if (length(known) == 0) known <- 1
  if (is.null(trend)) {
    return(known)
  }
  basis <- trend_basis(trend, trend_features(observed, at, trend))
  known * exp(drop(cbind(rep(1, length(at)), basis) %*% trend$coefficients) / 2)
}

# From the estimated `s` of the rows `at`. NULL unless a trend is beyond chance,
# and explains a twentieth of the spread of the true log variances.
fit_variance_trend <- function(observed, at, s, df) {
  columns <- length(observed$covariates$columns)
  if (columns > most_trend_columns) columns <- 0
  level <- observed$design$level[at] %||% NA
  reads <- list(columns = as.double(columns), by_level = all(is.finite(level)))
  features <- trend_features(observed, at, reads)
  ends <- apply(features, 2, range)
  if (length(at) < least_rows_for_s || all(ends[1, ] == ends[2, ])) {
    return(NULL)
  }
  # The mean and the variance of log(s^2) about the true log variance.
  y <- 2 * log(s) - digamma(df / 2) + log(df / 2)
  noise <- trigamma(df / 2)
  middle <- stats::median(y)
  y <- limit_size(y - middle, 12)
  spread <- max(stats::var(y) - mean(noise), 0.05)
  weight <- 1 / (noise + spread / 2)
  squares <- function(values) sum(weight * values^2)
  total <- squares(y - stats::weighted.mean(y, weight))
  trends <- lapply(c(1, if (length(at) > 50 * ncol(features)) 3), function(k) {
    trend <- c(reads, list(
      degree = k, centre = colMeans(ends),
      half = pmax(ends[2, ] - ends[1, ], 1e-9) / 2
    ))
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
