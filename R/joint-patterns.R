# What a joint fit has learnt about the true values: their moments and their
# patterns.

# The `mean` and `sd` of the true values in each reported column, over the rows
# and their posteriors.
joint_moments <- function(fit) {
  means <- as_cells(fit$posterior$mean, fit)
  sds <- as_cells(fit$posterior$sd, fit)
  centres <- colMeans(means)
  variances <- colMeans(sweep(means, 2, centres)^2 + sds^2)

  labels <- colnames(contrasts_of(fit))
  list(mean = stats::setNames(centres, labels), sd = unname(sqrt(variances)))
}

# Of the true values in the reported columns, under the prior of a typical row.
prior_correlation <- function(fit) {
  weights <- scaled_contrasts(fit)
  covariance <- prior_moments(fit$model)$covariance
  stats::cov2cor(crossprod(weights, covariance %*% weights))
}

# The contrasts, for true values in the conditions' units. Each has length 1, so
# its own unit is about its typical standard error.
scaled_contrasts <- function(fit) {
  weights <- contrasts_of(fit) * fit$measurement$units
  weights <- sweep(weights, 2, apply(abs(weights), 2, max), "/")
  sweep(weights, 2, sqrt(colSums(weights^2)), "/")
}

# The `weight`, `mean` and `covariance` of a pattern, over its scales.
pattern_moments <- function(pattern) {
  k <- length(pattern$mean)
  scale <- stats::weighted.mean(cpp_pattern_scales(), pattern$weights)
  list(
    weight = sum(pattern$weights), mean = pattern$mean,
    covariance = scale * matrix(pattern$covariance, k)
  )
}

# The widest terms count as no wider than the one beyond which this share of the
# rows lies, so that a wild value does not set the moments.
trimmed_share <- 0.005

independent_moments <- function(independent) {
  k <- length(independent$centres)
  shares <- matrix(independent$shares, ncol = k)[-1, , drop = FALSE]
  present <- colSums(shares)

  spreads <- apply(shares, 2, function(share) {
    beyond <- independent$weight * (sum(share) - cumsum(share))
    widest <- independent$sds[which.max(beyond < trimmed_share)]
    sum(share * pmin(independent$sds, widest)^2)
  })
  variances <- spreads + present * (1 - present) * independent$centres^2
  list(
    weight = independent$weight, mean = present * independent$centres,
    covariance = diag(variances, k)
  )
}

# The `mean` and `covariance` of the best candidate, in the conditions' units.
prior_moments <- function(model) {
  best <- model[[1]]
  components <- c(
    lapply(best$patterns, pattern_moments),
    list(independent_moments(best$independent))
  )
  total <- function(part) {
    Reduce(`+`, lapply(components, function(each) each$weight * part(each)))
  }

  centre <- total(function(each) each$mean)
  covariance <- total(function(each) {
    each$covariance + tcrossprod(each$mean - centre)
  })
  list(
    mean = centre,
    covariance = covariance + best$null_weight * tcrossprod(centre)
  )
}

# The best candidate's patterns, with the commonest first.
sorted_patterns <- function(fit) {
  patterns <- fit$model[[1]]$patterns
  weights <- vapply(patterns, function(pattern) sum(pattern$weights), 0)
  labels <- sprintf("Pattern %d", seq_along(patterns))
  stats::setNames(patterns[order(-weights)], labels)
}

# Whether the pattern is probably present in each of the reported columns.
is_present_in <- function(pattern, fit) {
  weights <- scaled_contrasts(fit)
  absent <- cpp_pattern_absence(pattern, weights)
  stats::setNames(absent < 0.5, colnames(weights))
}

pattern_table <- function(fit) {
  best <- fit$model[[1]]
  patterns <- sorted_patterns(fit)
  present <- vapply(patterns, function(pattern) {
    is_present <- is_present_in(pattern, fit)
    if (all(is_present)) {
      "in all"
    } else if (any(is_present)) {
      paste("in", first_ten(names(which(is_present))))
    } else {
      "too faint to place"
    }
  }, "")

  # The independent component is all zero in some rows too.
  shares <- matrix(best$independent$shares, ncol = ncol(fit$observed$x))
  all_zero <- best$independent$weight * prod(shares[1, ])
  data.frame(
    weight = c(
      vapply(patterns, function(pattern) sum(pattern$weights), 0),
      best$independent$weight - all_zero, best$null_weight + all_zero
    ),
    present = c(present, "", ""),
    row.names = c(names(patterns), "Independent", "All zero")
  )
}
