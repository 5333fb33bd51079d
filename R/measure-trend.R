# A trend in the variances' prior, as limma fits one. The log of the prior's
# scale is a sum of polynomials in log(df + 1), in the covariates' columns and
# in a gene's mean level. The scale is also multiplied by any known factor of a
# row's design, which is limma's `stdev.unscaled`.

# With more columns than this, the trend is in df alone.
most_trend_columns <- 24
# A cubic is tried if there are this many rows for each feature.
rows_for_cubic <- 50
# Each term must gain this much log likelihood, and the trend must explain this
# share of the variance of the true log variances.
trend_penalty <- 3
least_explained_share <- 1 / 20
# Log variances further than this from their median are outliers, and are moved
# in to this distance.
farthest_log_variance <- 12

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

  powers <- lapply(seq_len(trend$degree), function(power) position^power)
  cbind(rep(1, nrow(features)), do.call(cbind, powers))
}

# The factor by which the prior's scale is multiplied in the rows `at`.
trend_at <- function(prior, observed, at = seq_along(observed$x)) {
  known <- observed$design$unscaled[at] / prior$unscaled
  if (length(known) == 0) known <- 1

  trend <- prior$trend
  if (is.null(trend)) {
    return(known)
  }

  basis <- trend_basis(trend, trend_features(observed, at, trend))
  known * exp(drop(basis %*% trend$coefficients) / 2)
}

# From the estimated `s` of the rows `at`. NULL unless a trend is beyond chance,
# and large enough to matter.
fit_variance_trend <- function(observed, at, s, df) {
  columns <- length(observed$covariates$columns)
  if (columns > most_trend_columns) columns <- 0
  level <- observed$design$level[at] %||% NA
  trend <- list(columns = as.double(columns), by_level = all(is.finite(level)))

  features <- trend_features(observed, at, trend)
  ends <- apply(features, 2, range)
  if (length(at) < least_rows_for_s || all(ends[1, ] == ends[2, ])) {
    return(NULL)
  }

  trend$centre <- colMeans(ends)
  trend$half <- pmax(ends[2, ] - ends[1, ], 1e-9) / 2

  # Unbiased estimates of the true log variances, and their own variances.
  y <- 2 * log(s) - digamma(df / 2) + log(df / 2)
  y <- limit_size(y - stats::median(y), farthest_log_variance)
  noise <- trigamma(df / 2)

  degrees <- if (length(at) > rows_for_cubic * ncol(features)) c(1, 3) else 1
  fits <- lapply(degrees, function(degree) {
    fit_polynomial_trend(c(trend, degree = degree), features, y, noise)
  })
  scores <- vapply(fits, `[[`, 0, "score")
  if (max(scores) > 0) fits[[which.max(scores)]]$trend
}

# The `trend` with its coefficients, and its penalised gain in log likelihood.
fit_polynomial_trend <- function(trend, features, y, noise) {
  # The weights suppose that the trend explains half of the true variance.
  true_variance <- max(stats::var(y) - mean(noise), 0.05)
  weight <- 1 / (noise + true_variance / 2)

  fit <- stats::lm.wfit(trend_basis(trend, features), y, weight)
  trend$coefficients <- unname(replace(coef(fit), is.na(coef(fit)), 0))

  total <- sum(weight * (y - stats::weighted.mean(y, weight))^2)
  left <- sum(weight * fit$residuals^2)
  score <- length(y) / 2 * log(total / left) - trend_penalty * (fit$rank - 1)

  explained <- (total - left) / sum(weight)
  matters <- isTRUE(explained > least_explained_share * true_variance)
  list(trend = trend, score = if (matters) score else -Inf)
}
