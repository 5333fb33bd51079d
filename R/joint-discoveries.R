# The discoveries of a joint fit.

# What discoveries() gives for a joint fit.
joint_discoveries <- function(fit, rate, beyond, side) {
  limits <- c(-beyond, beyond)
  if (side == "above") limits[1] <- -Inf
  if (side == "below") limits[2] <- Inf
  wanted <- c("lfsr", if (beyond == 0) "lfdr")
  rates <- summarise_joint(fit, wanted, limits = limits)

  listed <- most_discoveries(rates$lfsr, rate)
  kept <- passes_joint_filter(fit, listed$at, rate)
  at <- listed$at[kept]

  # Rates that have rounded to zero are told apart by their cells' strength.
  strength <- abs(fit$posterior$mean[at]) / fit$posterior$sd[at]
  at <- at[order(rates$lfsr[at], -strength)]

  places <- cell_places(fit, at)
  names <- fit$observed$shape$dimnames[[1]][places$row]
  columns <- c(
    places, list(name = names %||% rep(NA_character_, length(at))),
    cell_data(fit, at), lapply(fit$posterior[c("mean", "sd")], `[`, at),
    list(lfsr = rates$lfsr[at], svalue = listed$svalue[kept])
  )
  if (beyond == 0) {
    columns$lfdr <- rates$lfdr[at]
    columns$qvalue <- q_values(columns$lfdr, rates$lfdr)
  }

  annotation <- lapply(fit$observed[["annotation"]], `[`, places$row)
  columns <- c(columns, annotation)
  as_frame(stats::setNames(columns, make.unique(names(columns))))
}

# The discoveries that are `found` at 5% in each condition, and any `remark` on
# the filter. As in reference_of(), a count is NA where zero is no reference.
count_joint_discoveries <- function(fit, moments = joint_moments(fit)) {
  at <- most_discoveries(fit$posterior$lfsr, 0.05)$at
  kept <- at[passes_joint_filter(fit, at, 0.05)]
  found <- c(table(cell_places(fit, kept)$condition))

  trivial <- found > trivial_share * nrow(fit$observed$x) &
    abs(moments$mean) > stats::qnorm(0.975) * moments$sd
  list(
    found = replace(found, trivial, NA),
    remark = if (!all(trivial)) filter_remark(length(kept), length(at))
  )
}

# Whether each of the cells `at` also passes Benjamini and Hochberg's procedure
# at twice the `rate`, on the side of its posterior mean.
#
# A cell is tested twice: by its own estimate, and by the best linear predictor
# from its whole row. The second borrows strength as the posterior does. Both
# are standard normal in a row of zeros, whatever the prior.
passes_joint_filter <- function(fit, at, rate) {
  if (fit$null != "cautious" || rate == 1 || length(at) == 0) {
    return(rep(TRUE, length(at)))
  }

  observed <- fit$observed
  observed$s <- normal_errors(observed)
  own <- reported_cells(fit, observed)

  side <- sign(fit$posterior$mean)
  z <- pmax(side * c(own$x / own$s), side * pooled_z(fit, observed), 0,
            na.rm = TRUE)

  # Bonferroni's bound for two tests, each with two tails.
  p <- pmin(4 * stats::pnorm(-z), 1)

  # Only p-values within the rate can pass, so only those are sorted.
  p[at] <= largest_passing(p[p <= 2 * rate], length(p), 2 * rate)
}

# For each cell, the z-score of its best linear predictor.
pooled_z <- function(fit, observed) {
  z <- observed$x / observed$s
  seen <- is.finite(z) & is.finite(c(observed$s))
  z[!seen] <- 0

  # The ridge keeps a wild value's variance from making the system singular.
  moments <- prior_moments(fit$model)
  signal <- moments$covariance + tcrossprod(moments$mean)
  ridge <- diag(1e-10 * diag(signal), ncol(z))
  predictors <- solve(
    signal + fit$error_cor + ridge, signal %*% scaled_contrasts(fit),
    tol = 0
  )

  # A missing cell adds nothing to a predictor's variance.
  partial <- which(rowSums(seen) < ncol(z))
  c(vapply(seq_len(ncol(predictors)), function(m) {
    weights <- predictors[, m]
    products <- fit$error_cor * tcrossprod(weights)
    some <- seen[partial, , drop = FALSE]
    variance <- rep(sum(products), nrow(z))
    variance[partial] <- rowSums(some * (some %*% products))
    c(z %*% weights) / sqrt(variance)
  }, numeric(nrow(z))))
}
