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
    warnings = if (!ratio) lopsided_warning(row, max(steps))
  )
  bounds <- list(step = min(steps[-1]))
  as_printed(table, bounds, read_test_df(df, table))
}

#' @rdname from_counts
#' @export
from_p <- function(estimate, p, df = Inf) {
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
  tests <- pmax(df %||% Inf, 0.5)
  row <- c(list(estimate = table$x), table$printed)
  table$df <- df
  if (!is.null(row[["p"]])) {
    table$bounds <- bounds %||% p_value_bounds(row, tests)
    table$s <- s_from_p(row, table$bounds, tests)
    return(table)
  }
  table$bounds <- bounds
  step <- bounds$step %||% pmin(own_steps(row$lower), own_steps(row$upper))
  # Limits that were rounded to one value lay within one step of each other.
  slack <- (row$lower == row$upper) * step / 4
  ends <- list(row$estimate, row$lower - slack, row$upper + slack)
  if (table$kind == "ratio") {
    ends[[1]] <- pmax(ends[[1]], pmin(step, ends[[3]]) / 4)
    ends <- lapply(ends, function(value) log(pmax(value, 0)))
  }
  # A limit that is zero or infinite leaves the other half of the interval.
  width <- ends[[3]] - ends[[2]]
  half <- ifelse(
    is.finite(width), width / 2,
    pmin(ends[[3]] - ends[[1]], ends[[1]] - ends[[2]])
  )
  half[which(half <= 0 & width > 0)] <- Inf
  table$s <- half / stats::qt((1 + row$level) / 2, tests)
  if (table$kind == "ratio") {
    table$supplied <- list(x = ends[[1]], s = table$s)
    table$s <- exp(ends[[1]]) * table$s
  }
  table
}

# The last decimal place of each value, from 1 down to its eighth digit; else 0.
own_steps <- function(values) {
  steps <- 0 * values
  first <- pmax(-floor(log10(abs(values))), 0)
  first[values == 0] <- 0
  for (more in 7:0) {
    places <- values * 10^(first + more)
    exact <- which(abs(places - round(places)) <= 1e-13 * abs(places))
    steps[exact] <- 10^-(first[exact] + more)
  }
  steps
}

# The step to which all the values are rounded, or 0.
rounding_step <- function(values) {
  least <- function(values) min(own_steps(values[is.finite(values)]), 1)
  if (least(values[spaced(length(values), 20)]) == 0) {
    return(0)
  }
  least(unique(values))
}

# The `floor` at which p-values are bounds, as those of permutations are. A zero
# is below all that the table shows. For such rows, `s` holds quantiles of the
# other rows' errors. If they are `common`, s is a function of x in too many
# rows for anything to be learnt from it.
p_value_bounds <- function(row, df) {
  p <- row$p[!is.na(row$p)]
  least <- min(p[p > 0], 1)
  ties <- c(sum(p == least), sum(p == min(p[p > least], 2)))
  # A table is not taken to be rounded to fewer than three decimals.
  floor <- if (ties[1] > 2 * max(ties[2], 1) && least < 0.05) {
    least
  } else {
    min(least, 1e-3) / 2
  }
  s <- s_from_p(row, list(), df)[which(row$p > floor & row$p < 0.9)]
  s <- s[is.finite(s)]
  if (length(s) < least_rows_for_s) s <- NULL
  list(
    floor = floor, tied = floor == least, common = mean(p <= floor) > 0.005,
    s = if (!is.null(s)) stats::quantile(s, 1:49 / 50, names = FALSE)
  )
}

# For a measurement, or for the observed data.
is_censored <- function(either) isTRUE(either$bounds$common)

# A p at the floor shows only that s is below a bound. It is then taken to be
# the 70th percentile of the table's errors below that bound, which is about
# their root mean square.
s_from_p <- function(row, bounds, df) {
  floor <- max(bounds$floor, 1e-300)
  bounded <- which(row$p == 0 | isTRUE(bounds$tied) & row$p == floor)
  z <- -stats::qt(replace(row$p, bounded, floor) / 2, df)
  s <- abs(row$estimate) / pmin(z, 1e100)
  s[which(z == 0 | row$estimate == 0 & !is.na(z))] <- Inf
  bounded <- bounded[is.finite(s[bounded])]
  if (length(bounds$s) > 0 && length(bounded) > 0) {
    below <- stats::approx(
      c(0, bounds$s), 0:49, s[bounded], rule = 2, ties = max
    )$y
    likely <- stats::approx(0:49, c(0, bounds$s), 0.7 * below)$y
    s[bounded] <- pmin(likely, s[bounded])
  }
  s
}

p_value_warning <- function(row) {
  known <- which(!is.na(row$p) & row$estimate != 0)
  p <- row$p[known]
  side <- mean((p > 0.5) == (row$estimate[known] < 0))
  signed <- min(sum(p > 0.5), sum(p < 0.5)) >= 5 && abs(side - 0.5) > 0.48
  halved <- length(p) >= 50 && max(p) <= 0.5 && mean(p > 0.4) > 0.02
  if (length(p) >= least_rows_for_s && mean(p == 1) > 0.3) {
    c(p_values = paste(
      "Many values of `p` are exactly 1, as if they were adjusted for",
      "multiplicity by Bonferroni's or Holm's method. The standard errors are",
      "then far too large. Give the unadjusted p-values."
    ))
  } else if (length(p) >= least_rows_for_s && (signed || halved)) {
    c(p_values = paste(
      "The values of `p` seem to be one-sided, so the standard errors are",
      "wrong. Give two-sided ones, which are `2 * pmin(p, 1 - p)`."
    ))
  }
}

# Limits are lopsided if, beyond rounding, their halves differ by a tenth of the
# whole, or are equal only as logs.
lopsided_warning <- function(row, step) {
  excess <- row$upper + row$lower - 2 * row$estimate
  as_logs <- (row$upper * row$lower - row$estimate^2) / row$estimate
  width <- row$upper - row$lower
  lopsided <- abs(excess) > 2 * step + width / 1e3 &
    (abs(excess) > width / 10 | row$lower > 0 & abs(as_logs) < excess / 4)
  if (isTRUE(mean(lopsided[is.finite(width)], na.rm = TRUE) > 0.2)) {
    c(lopsided = paste(
      "The limits are lopsided about the estimates, so no one standard error",
      "describes them. For odds, hazard or risk ratios, set `ratio = TRUE`.",
      "For rates, give their counts to `from_counts()`."
    ))
  }
}

# The step to which a table's x is rounded, if that matters: it ties rows, and
# exceeds the error in 1% of them. Else NULL. The kernel rule takes
# plain values as they are.
find_rounding <- function(table, plan) {
  observed <- table$observed
  wanted <- plan$checks & (plan$posteriors | !is.null(observed$bounds))
  if (any(!wanted, table$kind %in% discrete_kinds, table$s_estimated) ||
        rounding_step(observed$x[spaced(length(observed$x), 20)]) == 0) {
    return(NULL)
  }
  at <- typical_positions(table$rows)
  x <- observed$x[at]
  step <- rounding_step(x)
  matters <- length(unique(x)) >= 10 && mean(duplicated(x)) > 0.1 &&
    mean(values_at(observed$s, at) < step) > 0.01
  if (matters) step
}

# Adds the variance of a uniform error over one step of x.
with_rounding <- function(measurement, observed) {
  step <- measurement$rounding
  if (is.null(step)) {
    return(observed)
  }
  base <- base_of(observed)
  if (measurement$kind == "ratio") step <- step / exp(base$x)
  base$s <- ifelse(base$s > 0, sqrt(base$s^2 + step^2 / 12), base$s)
  replace(observed, "supplied", list(base))
}
