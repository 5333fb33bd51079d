# Stein's unbiased estimate of a kernel rule's risk, and the blend of bandwidths
# that makes it least (methods.Rmd).

# A column for each of a blend's weights, then for each of its tail weights: the
# `shift` that it gives a row, and the `slope` of that in the row's own x.
# Without a tail the second half is left out. Unused rows hold zeros.
stein_terms <- function(rows, blend, exact) {
  sums <- lapply(blend$bandwidths, function(bandwidth) {
    own <- cpp_kernel_sums(rows, bandwidth, exact, thread_count())
    # The last term is the row's own kernel, which moves too.
    moving <- 1 / (bandwidth^2 * pmax(own$mass, 0.5))
    c(own, list(slope = own$curvature - own$shift^2 + moving))
  })
  shift <- do.call(cbind, lapply(sums, `[[`, "shift"))
  slope <- do.call(cbind, lapply(sums, `[[`, "slope"))
  if (blend$tail_mass == 0) {
    return(list(shift = shift, slope = slope))
  }
  share <- blend$tail_mass / (blend$tail_mass + sums[[1]]$mass)
  tail_slope <- share * (slope + shift * (share - 1) * shift[, 1])
  list(
    shift = cbind(shift - share * shift, share * shift),
    slope = cbind(slope - tail_slope, tail_slope)
  )
}

# The estimated risk of a fit over that of the unshrunk data. A long table is
# judged by its `compact` rows, if those are fine enough for the rule.
kernel_risk_ratio <- function(fit, compact) {
  rule <- fit$rule
  # The share of a row's noise that is left in its x is less for residuals.
  freedom <- 1
  if (is_transformed(fit$measurement)) rule$bound <- Inf
  if (!is.null(fit$regression)) {
    rule$bound <- Inf
    freedom <- residual_df(fit) / fit$counts[["used"]]
  }
  fine <- min(rule$bandwidths) < finest_bandwidth(fit$s_range)
  whole <- fine || used_rows(fit) <= size_limit("fit")
  relative_risk(if (whole) fit_sample(fit) else compact, rule, freedom)
}

relative_risk <- function(rows, rule, freedom) {
  s <- data_columns(rows)$s
  # The limits (28) and (29) change a shift's slope too.
  limited <- function(free, at = TRUE) {
    shift <- limit_size(free$shift, rule$max_shift)
    slope <- free$slope * (abs(free$shift) < rule$max_shift)
    estimate <- rows$x[at] + s[at] * shift
    held <- which(abs(estimate) > rule$bound)
    shift[held] <- ((sign(estimate) * rule$bound - rows$x[at]) / s[at])[held]
    cbind(shift, replace(slope, held, -1))
  }
  terms <- limited(lapply(stein_terms(rows, rule, FALSE), function(columns) {
    c(columns %*% c(rule$weights, rule$tail_weights)[seq_len(ncol(columns))])
  }))
  linear <- if (rule$guarded) linear_rule(rows, rows)
  if (length(linear$at) > 0) {
    terms[linear$at, ] <- (1 - linear$share) * terms[linear$at, ] +
      linear$share * limited(linear, linear$at)
  }
  used <- rows_of_kind(rows, "used")
  shares <- ((rows[["weight"]] %||% 1) * (s / rows$s_range[2])^2)[used]
  change <- terms[used, 1]^2 + 2 * freedom * terms[used, 2]
  1 + sum(shares * change) / sum(shares)
}

# The rules to be mixed, one in each column, as weights over tail weights: the
# paper's rule at each bandwidth, in the tails and elsewhere, and its
# extrapolations. Far from the data every one of them points back to the data.
basic_rules <- function(bandwidths) {
  plain <- diag(rep(1 + bandwidths^2, 2))
  narrower <- seq_along(bandwidths[-1])
  # Neighbouring bandwidths' variances differ by a factor of two. To overshoot
  # the narrower by 1.2 times their difference cancels most of the bias from
  # smoothing.
  cbind(plain, 2.2 * plain[, narrower] - 1.2 * plain[, narrower + 1])
}

# A blend without limits (src/core/kernel/rule.h), for `n` rows.
tune_blend <- function(sample, n, exact) {
  # The narrowest follows the best rate for a density's slope. Narrower ones
  # make the risk estimate so noisy that tuning on it does harm.
  narrowest <- max(2.2 * n^(-1 / 7), 0.125)
  ladder <- list(
    bandwidths = narrowest * sqrt(2)^(0:ceiling(2 * log2(5 / narrowest))),
    # The tail begins where about 0.64 sqrt(n) rows lie within one s.
    tail_mass = 0.8 * sqrt(n) * narrowest
  )
  thin <- has_common_s(sample$s_range) && !exact
  width <- thin * sample$s_range[1] * narrowest / 2
  rows <- as_rows(sorted_points(sample, width))
  # A few very noisy rows must not choose the weights for all the others. Nor
  # must those that the linear rule will serve.
  most_s <- weighted_quantile(rows$s, rows$weight, 0.9)
  shares <- rows$weight * pmin(rows$s / most_s, 1)^2
  linear <- linear_rule(rows, rows)
  shares[linear$at] <- shares[linear$at] * ((1 - linear$share)^2 + 1e-200)
  shares <- shares / sum(shares)

  terms <- stein_terms(rows, ladder, exact)
  rules <- basic_rules(ladder$bandwidths)
  # The ridge makes the weights unique, so that rounding cannot move them far.
  hessian <- t(rules) %*% crossprod(terms$shift * sqrt(shares)) %*% rules +
    diag(1e-3 / n + 1e-9, ncol(rules))
  gradient <- -c(shares %*% terms$slope %*% rules)
  mix <- cpp_nonneg_qp(hessian, gradient)
  # As in the positive-part James-Stein rule, the data are never shrunk past
  # their mean.
  pull <- sum(gradient * mix)
  if (pull > 1 - 1 / n) mix <- mix * (1 - 1 / n) / pull
  weights <- matrix(rules %*% mix, ncol = 2)
  kept <- union(1, which(rowSums(weights != 0) > 0))
  list(
    bandwidths = ladder$bandwidths[kept], weights = weights[kept, 1],
    tail_weights = weights[kept, 2], tail_mass = ladder$tail_mass
  )
}
