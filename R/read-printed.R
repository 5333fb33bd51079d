# Published tables, whose printed numbers each stand for a range. A table keeps
# those numbers, and what it shows of their `bounds`. A fit stores the bounds,
# so a new row is read alike whatever rows come with it.

#' @rdname from_counts
#' @export
from_limits <- function(estimate, lower, upper, level = 0.95, ratio = FALSE,
                        df = Inf) {
  level <- check_number(level, "level", 1e-6, 1 - 1e-12, "between 0 and 1")
  ratio <- check_flag(ratio, "ratio")
  row <- read_columns(list(estimate = estimate, lower = lower, upper = upper))
  abort_in_rows(row$lower > row$upper, "`lower` is above `upper`", "Swap them.")

  # The three may have been rounded to different digits.
  steps <- vapply(row, rounding_step, 0)
  abort_in_rows(
    pmax(row$lower - row$estimate, row$estimate - row$upper) > max(steps),
    "`estimate` lies outside its limits", "Give all three on one scale."
  )
  abort_in_rows(
    ratio & row$lower < 0, "`lower` is negative",
    "A ratio cannot be. If these are logs, leave `ratio = FALSE`."
  )
  table <- new_estimates(
    if (ratio) "ratio" else "estimates", estimate, row$estimate, NULL,
    printed = c(row[-1], level = level),
    warnings = if (ratio) {
      zero_ratio_warning(row)
    } else {
      lopsided_warning(row, max(steps))
    }
  )
  bounds <- list(step = min(steps[-1]))
  as_printed(table, bounds, read_test_df(df, table))
}

#' @rdname from_counts
#' @export
from_p <- function(estimate, p, df = Inf) {
  if (is.character(p) && any(grepl("<", p, fixed = TRUE))) {
    abort(
      "`p` is text with bounds such as \"<0.001\", which `as.numeric()` would ",
      "turn into NA. Use `as.numeric(sub(\"<\", \"\", p))`: p-values that ",
      "share a floor are read as bounds."
    )
  }

  row <- read_columns(list(estimate = estimate, p = p))
  abort_in_rows(
    row$p < 0 | row$p > 1, "`p` is outside [0, 1]",
    "Give p-values, and not their logs."
  )
  table <- new_estimates(
    "estimates", estimate, row$estimate, NULL,
    printed = row["p"], warnings = p_value_warning(row)
  )
  as_printed(table, NULL, read_test_df(df, table))
}

read_test_df <- function(df, table) {
  df <- read_df(df, length(table$x), "estimate", table$shape)
  abort_in_rows(df == 0, "`df` is zero", "A t test needs a positive one.")
  df
}

# The table with the errors that follow from its printed numbers. `bounds` that
# are NULL are those of its own p-values.
as_printed <- function(table, bounds, df) {
  table$df <- df
  row <- c(list(estimate = table$x), table$printed)

  # Quantiles of t overflow below half a degree of freedom.
  test_df <- pmax(df %||% Inf, 0.5)
  if (is.null(row[["p"]])) {
    return(with_errors_from_limits(table, row, bounds, test_df))
  }

  # The bounds of a fit to confidence limits say nothing about p-values.
  if (!is.null(bounds$step)) bounds <- list()
  table$bounds <- bounds %||% p_value_bounds(row, test_df)
  table$s <- s_from_p(row, table$bounds, test_df)
  table
}

with_errors_from_limits <- function(table, row, bounds, df) {
  table$bounds <- bounds
  step <- bounds$step %||% pmin(own_steps(row$lower), own_steps(row$upper))

  # Limits that were rounded to one value lay within one step of each other.
  slack <- ifelse(row$lower == row$upper, step / 4, 0)
  estimate <- row$estimate
  lower <- row$lower - slack
  upper <- row$upper + slack

  ratio <- table$kind == "ratio"
  if (ratio) {
    # A ratio or a limit that is printed as zero was positive.
    upper <- ifelse(row$upper == 0, step / 2, upper)
    estimate <- log(pmax(estimate, pmin(step, upper) / 4, 0))
    lower <- log(pmax(lower, 0))
    upper <- log(pmax(upper, 0))
  }

  # A limit that is zero or infinite leaves the other half of the interval.
  width <- upper - lower
  finite_half <- pmin(upper - estimate, estimate - lower)
  half <- ifelse(is.finite(width), width / 2, finite_half)
  half[which(half <= 0 & width > 0)] <- Inf

  table$s <- half / stats::qt((1 + row$level) / 2, df)
  if (ratio) {
    table$supplied <- list(x = estimate, s = table$s)
    table$s <- exp(estimate) * table$s
  }
  table
}

# With more than this share of p-values at their floor, s is a function of x in
# too many rows for anything to be learnt from it.
most_censored_share <- 0.005

# The `floor` at which p-values are bounds, as those of permutations are;
# whether rows are `tied` at it; and whether they are `common`. For such rows,
# `s` holds quantiles of the other rows' errors.
p_value_bounds <- function(row, df) {
  p <- row$p[!is.na(row$p)]
  least <- min(p[p > 0], 1)
  at_least <- sum(p == least)
  at_next <- sum(p == min(p[p > least], 2))

  # With no tied floor, a zero is below all that the table shows. A table is not
  # taken to be rounded to fewer than three decimals.
  tied <- at_least > 2 * max(at_next, 1) && least < 0.05
  floor <- if (tied) least else min(least, 1e-3) / 2

  # A p-value near 1 gives a poor s.
  s <- s_from_p(row, list(), df)[which(row$p > floor & row$p < 0.9)]
  s <- s[is.finite(s)]
  quantiles <- if (length(s) >= least_rows_for_s) {
    stats::quantile(s, 1:49 / 50, names = FALSE)
  }

  list(
    floor = floor, tied = tied, common = mean(p <= floor) > most_censored_share,
    s = quantiles
  )
}

# For a measurement, or for the observed data.
is_censored <- function(either) isTRUE(either$bounds$common)

s_from_p <- function(row, bounds, df) {
  floor <- max(bounds$floor, 1e-300)
  at_floor <- isTRUE(bounds$tied) & row$p == floor
  bounded <- which(row$p == 0 | at_floor)

  z <- -stats::qt(replace(row$p, bounded, floor) / 2, df)
  s <- abs(row$estimate) / pmin(z, 1e100)
  s[which(z == 0 | (row$estimate == 0 & !is.na(z)))] <- Inf

  bounded <- bounded[is.finite(s[bounded])]
  if (length(bounds[["s"]]) > 0 && length(bounded) > 0) {
    s[bounded] <- likely_s(s[bounded], bounds[["s"]])
  }
  s
}

# A p at the floor shows only that s is below a `bound`. It is taken to be the
# 70th percentile of the table's errors below that bound, which is about their
# root mean square.
likely_s <- function(bound, quantiles) {
  s <- c(0, quantiles)
  places <- seq_along(s) - 1

  below <- stats::approx(s, places, bound, rule = 2, ties = max)$y
  pmin(stats::approx(places, s, 0.7 * below)$y, bound)
}
