# Tables whose rows were collected in a way that no model here describes. The
# limits keep false warnings under 1% in bench/calibration.R.

# A known cause is named in place of the `misfit` that it leaves.
collection_warnings <- function(table, misfit, mistakes) {
  # Rates with no events are left out of the test of fit. The gap that they
  # leave near zero looks as if only the significant rows had been kept.
  if ("counts" %in% names(mistakes)) {
    misfit <- misfit[names(misfit) != "selected"]
  }

  may_be_stopped <- all(names(misfit) %in% c("poor_fit", "selected"))
  causes <- c(
    equal_records_warning(table),
    if (may_be_stopped) stopped_warning(table)
  )
  c(
    if (length(causes) > 0) causes else misfit,
    likelihood_of(table)$warnings(table)
  )
}

# A unit whose records are all equal has s = 0. At an extreme of x, that shows
# bounded records, whose variance vanishes where the true mean does not.
equal_records_warning <- function(table) {
  rows <- table$rows
  df <- table$observed$df
  if (is.null(df) || !is.null(table$maker) || rows$counts[["zero_s"]] == 0) {
    return(NULL)
  }

  at <- rows_of_kind(rows, "zero_s")
  at <- at[rows$x[at] %in% range(rows$x, na.rm = TRUE)]

  # Two rounded records are often equal by chance.
  if (sum(values_at(df, at), na.rm = TRUE) > 1) {
    c(unit_means = paste(
      "Some rows at an end of `x` have `s` = 0, as the means of bounded",
      "records do, such as units with no sales or only top ratings. Their",
      "intervals will cover far too little. Give each unit's mean, sd and size",
      "to `from_means()`, or its records to `from_records()`."
    ))
  }
}

# The usual critical values of |z|, and the width of the windows beside them.
critical_values <- stats::qnorm(c(0.95, 0.975, 0.995))
window_width <- 0.3
least_pile_score <- 3.5

# Continuous values seldom tie, so more ties than this show counts or rounding.
most_share_tied <- 0.1
# With a smaller share of |z| below 1, the rows were selected and not stopped.
least_share_near_zero <- 0.1

# Tests that stop once they are significant pile up just beyond the critical
# value. Under any prior, the log density of z bends down no more than the
# normal one does, so the windows on either side limit the one in the middle.
stopped_warning <- function(table) {
  rows <- table$rows
  if (!likelihood_of(table)$has_null || table$s_estimated ||
        !is.null(rows[["weight"]])) {
    return(NULL)
  }

  at <- sampled_positions(rows, counts_checked)
  z <- abs(rows$x[at]) / errors_at(rows, at)
  if (mean(z < 1) < least_share_near_zero) {
    return(NULL)
  }

  scores <- vapply(critical_values, pile_score, 0, z = z)
  if (max(scores) > least_pile_score) {
    c(stopped = paste0(
      "The z-scores pile up just beyond ",
      number(critical_values[which.max(scores)], 3), ", as if tests were ",
      "stopped, or chosen, once they were significant. Then `s` depends on ",
      "the noise, and many discoveries will be false. Use each test's ",
      "estimate at a time that was fixed in advance. If there is none, set ",
      "`by_s = FALSE`."
    ))
  }
}

# By how many standard errors the window just beyond the `critical` value holds
# too many of the `z`.
pile_score <- function(critical, z) {
  window <- floor((z - critical) / window_width) + 2
  seen <- tabulate(window[window >= 1 & window <= 3], 3) + 0.5

  # Counts and rounded values pile up for reasons of their own.
  piled <- signif(z[window == 2], 6)
  if (sum(duplicated(piled)) > most_share_tied * length(piled)) {
    return(0)
  }

  # The middle log count less the mean of the other two, beyond what a normal
  # density allows. The log of a count has the variance 1 / count.
  contrast <- c(-0.5, 1, -0.5)
  excess <- sum(contrast * log(seen)) - window_width^2 / 2
  excess / sqrt(sum(contrast^2 / seen))
}

# Within groups, z-scores have about this robust sd, and few of them are tied.
sd_of_scores <- c(0.7, 2)

# For a fit that was given no s. Its `covariates` are factors and plain numbers.
raw_records_warning <- function(x, covariates) {
  factors <- Filter(is.factor, covariates)
  if (length(factors) == 0 || sum(is.finite(x)) < least_rows_checked) {
    return(NULL)
  }

  # Two rows of one group differ by the root of 2 times the sd within it.
  groups <- factors[[which.max(vapply(factors, nlevels, 0))]]
  at <- utils::head(order(groups), counts_checked)
  together <- which(diff(as.integer(groups[at])) == 0)
  columns <- c(list(x), Filter(is.double, covariates))
  gaps <- do.call(cbind, lapply(columns, function(column) {
    diff(column[at])[together]
  }))
  gaps <- gaps[is.finite(rowSums(gaps)), , drop = FALSE]
  if (nrow(gaps) < least_rows_checked / 2 + ncol(gaps)) {
    return(NULL)
  }

  tied <- mean(gaps[, 1] == 0) > most_share_tied
  gaps <- qr.resid(qr(gaps[, -1, drop = FALSE]), gaps[, 1])

  # The log of a median absolute deviation has a standard error of
  # 1.17 / sqrt(n), so the limits widen by about 3.4 of those.
  within <- stats::mad(gaps, center = 0) / sqrt(2)
  limits <- sd_of_scores * exp(c(-1, 1) * 4 / sqrt(length(gaps)))
  if (within < limits[1] || within > limits[2] || tied) {
    c(raw_records = paste(
      "`s` was not given, so it is 1, but within the groups `x` does not vary",
      "as z-scores do. If these are raw records, estimate the groups' means",
      "with `from_records(y, group)`. If they are estimates, give their",
      "standard errors as `s`, even if that is 1."
    ))
  }
}
