# The Benjamini-Hochberg filter on discoveries, for `null = "cautious"`.

# Whether it keeps each of the rows `at`, given all the rows' `estimates`.
passes_filter <- function(fit, rows, at, estimates, rate, limits) {
  if (fit$measurement$null$kind != "cautious" || rate == 1) {
    return(rep(TRUE, length(at)))
  }

  passed <- benjamini_hochberg(
    rows, to_fit_scale(fit$measurement, limits), min(2 * rate, 1)
  )

  # With claims on both sides, the test and the posterior must agree on the
  # side.
  if (all(is.finite(limits))) {
    above <- estimates[passed$at] > claim_limits(fit)[2]
    passed$at <- passed$at[above == (passed$z > 0)]
  }
  at %in% passed$at
}

# The rows `at` that the procedure passes, and by how many errors, `z`, each
# lies above or below the `limits`. Its p-value tests that the true value is
# between them (McCarthy and Smyth, 2009), so one finite limit makes it
# one-sided.
benjamini_hochberg <- function(rows, limits, rate) {
  seen <- rows$counts[names(rows$counts) != "missing"]
  tests <- sum(rows[["weight"]] %||% seen)
  tails <- if (limits[1] == limits[2]) 2 else 1

  # No p-value can pass that is above the rate times the share of the rows that
  # are still in question. The normal tail is a lower bound on each p-value, so
  # two rounds of this rule most rows out cheaply.
  least_z <- function(share) -stats::qnorm(min(rate * share, 1) / tails)
  far <- cpp_rows_beyond(rows, limits, least_z(1))
  share <- sum(weights_at(rows, far$at)) / tests
  far <- lapply(far, `[`, abs(far$z) >= least_z(share))

  # The second term is the tail beyond the further limit.
  df <- values_at(rows$df %||% Inf, far$at)
  p <- stats::pt(-abs(far$z), df)
  if (limits[1] < limits[2]) {
    width <- diff(limits) / errors_at(rows, far$at)
    p <- p + stats::pt(-abs(far$z) - width, df)
  } else {
    p <- 2 * p
  }

  cutoff <- largest_passing(p, tests, rate, weights_at(rows, far$at))
  lapply(far, `[`, which(p <= cutoff))
}

# The step-up rule: the largest of `p` that is within the `rate` times its rank
# over the number of `tests`, or -1 if none is. `p` may leave out the values
# that are too large to pass. Each stands for `weight` tests.
largest_passing <- function(p, tests, rate, weight = rep(1, length(p))) {
  in_order <- order(p)
  sorted <- p[in_order]
  ranks <- cumsum(weight[in_order])
  max(sorted[which(sorted * tests <= rate * ranks)], -1)
}
