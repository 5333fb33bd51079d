# P-values and limits that are probably not what their constructors need.

# With more rows than this at a floor, the others show too little of their s.
most_share_at_floor <- 0.3

p_value_warning <- function(row) {
  known <- which(!is.na(row$p) & row$estimate != 0)
  p <- row$p[known]
  if (length(p) < least_rows_for_s) {
    return(NULL)
  }

  if (mean(p == 1) > 0.3) {
    c(p_values = paste(
      "Many values of `p` are exactly 1, as if they were adjusted for",
      "multiplicity by Bonferroni's or Holm's method. The standard errors are",
      "then far too large. Give the unadjusted p-values."
    ))
  } else if (are_stepped(p, row$estimate[known])) {
    c(p_values = paste(
      "Long runs of `p` are equal, as if they were adjusted for multiplicity",
      "by Benjamini and Hochberg's method. The standard errors are then far",
      "too large. Give the unadjusted p-values."
    ))
  } else if (mean(p == min(p)) > most_share_at_floor && min(p) < 0.05) {
    c(p_at_floor = paste(
      "Many values of `p` are at one floor, so they only bound their standard",
      "errors, and the intervals may cover too little. Give the standard",
      "errors, or confidence limits, or p-values with more digits."
    ))
  } else if (are_one_sided(p, row$estimate[known])) {
    c(p_values = paste(
      "The values of `p` seem to be one-sided, so the standard errors are",
      "wrong. Give two-sided ones, which are `2 * pmin(p, 1 - p)`."
    ))
  } else if (are_from_other_test(p, row$estimate[known])) {
    c(p_values = paste(
      "The estimates do not near zero as `p` nears 1, as if the p-values came",
      "from a different test, such as an F test of several effects or a rank",
      "test. The standard errors are then wrong. Give the p-value that tests",
      "each estimate alone, or give its standard error as `s`."
    ))
  }
}

# A row's s cannot depend on whether its z-score is tiny or merely small. With
# the p-value of another test, it seems larger where p is near 1: for a test of
# two effects, by 0.8 in its log.
are_from_other_test <- function(p, estimate) {
  log_s <- log(abs(estimate / stats::qnorm(p / 2)))
  tiny <- which(p > 0.85 & p < 1 & is.finite(log_s))
  small <- which(p > 0.5 & p < 0.75 & is.finite(log_s))
  if (min(length(tiny), length(small)) < 10) {
    return(FALSE)
  }

  # Rounding an estimate away from zero has the same effect.
  step <- rounding_step(estimate[tiny])
  if (mean(abs(estimate[tiny]) < 3 * step) > 0.2) {
    return(FALSE)
  }

  # The gap must be four standard errors, and more than a prior that changes
  # with a widely spread s could cause. A median's standard error is 1.25 times
  # a mean's.
  gap <- stats::median(log_s[tiny]) - stats::median(log_s[small])
  sd <- stats::mad(log_s[small])
  error <- 1.25 * sd * sqrt(1 / length(tiny) + 1 / length(small))
  gap > max(4 * error, 0.3 + 0.2 * sd)
}

# A step-up adjustment ties rows with different estimates, in runs of very
# uneven length. Rounded or permutation p-values tie about evenly.
are_stepped <- function(p, estimate) {
  large <- p > 0.1 & p < 1
  runs <- tabulate(match(p[large], unique(p[large])))
  if (sum(large) < least_rows_for_s ||
        mean(duplicated(estimate[large])) > 0.2) {
    return(FALSE)
  }

  uneven <- length(runs) < 3 || stats::var(runs) > 4 * mean(runs)
  mean(runs) > 2 && uneven && rounding_step(p[large]) < 0.01
}

zero_ratio_warning <- function(row) {
  zeros <- sum(row$estimate == 0, na.rm = TRUE)
  if (zeros > 0.01 * length(row$estimate)) {
    c(zero_ratios = paste0(
      "`estimate` is printed as zero in ", counted(zeros, "row"), ". Such a ",
      "ratio is known only to be small, so its estimate and its interval are ",
      "rough. Give more digits, or the log ratios with their standard errors."
    ))
  }
}

# One-sided p-values exceed a half just where the estimate has one sign. Or they
# were taken on the side of the estimate, and so reach a half and stop there.
are_one_sided <- function(p, estimate) {
  agreement <- mean((p > 0.5) == (estimate < 0))
  on_both_sides <- min(sum(p > 0.5), sum(p < 0.5)) >= 5
  signed <- on_both_sides && (agreement < 0.02 || agreement > 0.98)

  halved <- length(p) >= 50 && max(p) <= 0.5 && mean(p > 0.4) > 0.02
  signed || halved
}

# Limits are lopsided if, beyond rounding, their halves differ by a tenth of the
# whole, or are equal only as logs.
lopsided_warning <- function(row, step) {
  width <- row$upper - row$lower
  excess <- row$upper + row$lower - 2 * row$estimate
  excess_as_logs <- (row$upper * row$lower - row$estimate^2) / row$estimate

  beyond_rounding <- abs(excess) > 2 * step + width / 1e3
  equal_as_logs <- row$lower > 0 & abs(excess_as_logs) < excess / 4
  lopsided <- beyond_rounding & (abs(excess) > width / 10 | equal_as_logs)
  if (isTRUE(mean(lopsided[is.finite(width)], na.rm = TRUE) > 0.2)) {
    c(lopsided = paste(
      "The limits are lopsided about the estimates, so no one standard error",
      "describes them. For odds, hazard or risk ratios, set `ratio = TRUE`.",
      "For rates, give their counts to `from_counts()`."
    ))
  }
}
