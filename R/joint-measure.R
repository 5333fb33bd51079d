# The measurement of a joint fit: each condition's unit, and how estimated
# standard errors become those of normal errors.

# It has the conditions' `units`. With df, it also has their `medians`, and the
# prior of each one's `variances` unless s is `moderated` already.
measure_conditions <- function(observed, moderated) {
  each <- seq_len(ncol(observed$x))
  measurement <- list(units = vapply(each, condition_unit, 0, observed))
  if (is.null(observed$df)) {
    return(measurement)
  }

  measurement$medians <- vapply(each, function(j) {
    stats::median(observed$x[, j], na.rm = TRUE)
  }, 0)
  if (!moderated) {
    measurement$variances <- lapply(each, function(j) {
      fit_variance_prior(observed_column(observed, j), shaped = FALSE)
    })
  }
  measurement
}

# The median of the positive standard errors.
condition_unit <- function(j, observed) {
  s <- column_of(observed$s, j)
  if (length(s) > 1) s <- s[is_observed_in(observed, j)]

  unit <- stats::median(s[s > 0])
  if (!conforms(unit, usable_s(1))) {
    abort(
      "Column `", condition_names(observed)[j], "` has no positive standard ",
      "error, so there is nothing to shrink. Leave it out."
    )
  }
  unit
}

observed_column <- function(observed, j) {
  n <- nrow(observed$x)
  new_observed(
    unname(observed$x[, j]), rep_len(column_of(observed$s, j), n),
    df = rep_len(column_of(observed$df, j), n)
  )
}

normal_errors <- function(observed) observed[["errors"]] %||% observed$s

# With df, adds the `errors`: the sds of the normal errors that stand in for the
# t errors.
with_normal_errors <- function(observed, measurement) {
  if (is.null(observed$df)) {
    return(observed)
  }

  errors <- vapply(seq_len(ncol(observed$x)), function(j) {
    column <- observed_column(observed, j)
    prior <- measurement[["variances"]][[j]]
    error <- if (is.null(prior)) column else moderate(column, prior, FALSE)

    # A cell is surprising only if it is far from zero and from the bulk of its
    # column.
    centre <- measurement[["medians"]][j] %||% 0
    distance <- pmin(abs(column$x), abs(column$x - centre))
    error$s * widening_for_t(distance / error$s, error$df)
  }, numeric(nrow(observed$x)))

  observed$errors <- matrix(errors, nrow(observed$x))
  observed
}

# The tail probabilities between which the t and the normal error agree. Nearer
# the centre, the factor stays at the one that makes a 90% interval right.
# Further out no cell passes for noise, and a larger factor would only blur it.
matched_tails <- c(1e-7, 0.05)

# The factor by which s must grow for a normal error to give these `t`
# statistics their p-values. It is NA where there are no degrees of freedom.
widening_for_t <- function(t, df) {
  df <- replace(rep_len(df, length(t)), which(df == 0), NA)
  tail <- stats::pt(-replace(t, is.nan(t), 0), df)
  limited <- pmin(pmax(tail, matched_tails[1]), matched_tails[2])

  # qt() is slow, and most cells share a few values of df.
  for (limit in matched_tails) {
    at <- which(limited == limit)
    distinct <- unique(df[at])
    t[at] <- -stats::qt(limit, distinct)[match(df[at], distinct)]
  }
  t / -stats::qnorm(limited)
}
