# Tables with several conditions, and the slow formulas for their posterior.

exchangeable <- function(k, correlation) {
  (1 - correlation) * diag(k) + correlation
}

# A covariance that is zero outside some `columns`.
only_in <- function(k, columns, correlation = 1) {
  covariance <- matrix(0, k, k)
  covariance[columns, columns] <- exchangeable(length(columns), correlation)
  covariance
}

normal_part <- function(weight, covariance, mean = 0) {
  list(
    weight = weight, covariance = covariance,
    mean = rep_len(mean, nrow(covariance))
  )
}

uneven_errors <- function(n, k) {
  by_row <- rlnorm(n, sdlog = 0.4)
  by_column <- exp(seq(-0.3, 0.3, length.out = k))
  outer(by_row, by_column) * rlnorm(n * k, sdlog = 0.15)
}

# A table whose true values `mu` come from a mixture of these `parts`.
draw_conditions <- function(n, parts, error_cor = 0, errors = uneven_errors) {
  k <- length(parts[[1]]$mean)
  if (length(error_cor) == 1) error_cor <- exchangeable(k, error_cor)
  weights <- vapply(parts, `[[`, 0, "weight")
  picked <- sample(length(parts), n, replace = TRUE, prob = weights)

  mu <- matrix(0, n, k)
  for (p in unique(picked)) {
    spectrum <- eigen(parts[[p]]$covariance, symmetric = TRUE)
    sds <- sqrt(spectrum$values * (spectrum$values > 1e-10))
    noise <- matrix(rnorm(k * sum(picked == p)), k)
    mu[picked == p, ] <- t(parts[[p]]$mean + spectrum$vectors %*% (sds * noise))
  }
  mu[abs(mu) < 1e-9] <- 0

  s <- errors(n, k)
  x <- mu + s * (matrix(rnorm(n * k), n) %*% chol(error_cor))
  list(x = x, s = s, mu = mu, parts = parts, error_cor = error_cor)
}

# Three conditions, of which the first two share the changes of some rows.
shared_changes <- function(n, error_cor = 0) {
  made <- draw_conditions(n, list(
    normal_part(0.7, matrix(0, 3, 3)), normal_part(0.3, 9 * only_in(3, 1:2))
  ), error_cor)
  colnames(made$x) <- c("liver", "kidney", "brain")
  made
}

# One row's posterior under a mixture of `parts`, by the textbook formulas: the
# `log_density`, and the `mean` of each condition.
slow_joint_row <- function(x, s, parts, error_cor) {
  seen <- which(!is.na(x))
  errors <- (error_cor * tcrossprod(s))[seen, seen, drop = FALSE]
  terms <- vapply(parts, function(part) {
    total <- part$covariance[seen, seen, drop = FALSE] + errors
    residual <- (x - part$mean)[seen]
    score <- solve(total, residual)
    log_density <- log(part$weight) - sum(residual * score) / 2 -
      c(determinant(2 * pi * total)$modulus) / 2
    c(log_density, part$mean + part$covariance[, seen, drop = FALSE] %*% score)
  }, numeric(length(x) + 1))

  highest <- max(terms[1, ])
  weights <- exp(terms[1, ] - highest)
  list(
    log_density = highest + log(sum(weights)),
    mean = c(terms[-1, , drop = FALSE] %*% weights) / sum(weights)
  )
}

# The Bayes estimates for a table from draw_conditions().
bayes_conditions <- function(made) {
  t(vapply(seq_len(nrow(made$x)), function(i) {
    slow_joint_row(made$x[i, ], made$s[i, ], made$parts, made$error_cor)$mean
  }, numeric(ncol(made$x))))
}

total_error <- function(estimates, made) sum((estimates - made$mu)^2)

# The share of the cells that their 90% intervals cover.
joint_coverage <- function(fit, mu) {
  limits <- confint(fit, level = 0.9)
  mean(limits[, 1] <= mu & mu <= limits[, 2])
}

# The share of the discoveries that claim a wrong sign.
joint_wrong_signs <- function(fit, mu) {
  found <- discoveries(fit)
  truth <- mu[cbind(found$row, found$condition)]
  sum(sign(found$mean) != sign(round(truth, 7))) / max(nrow(found), 1)
}
