# Two arms of counts, compared given their total of events (fitting.md). The
# treated arm's share of those is then binomial, and its log odds are the log
# ratio plus a known shift.
#
# A table of such comparisons holds their normal approximation, which the kernel
# rule, a large sketch and an empirical null need. It also holds the
# `conditional` rows, which a mixture uses if its scale has the link "identity".

# A binomial row of `values` in `sizes`, whose log odds exceed the log ratio by
# `shift`. Its `s` must not depend on how the events are split between the arms.
conditional_rows <- function(values, sizes, shift, s) {
  values <- pmin(pmax(values, 0), sizes)
  x <- log((values + 0.5) / (sizes - values + 0.5)) - shift

  empty <- which(s == Inf)
  x[empty] <- 0
  values[empty] <- 0
  sizes[empty] <- 0
  list(x = x, s = s, values = values, sizes = sizes)
}

# For common events the binomial only approximates the likelihood, and is
# matched to it at one table. Matched at the null, it has no bias in A/A tests.
# Matched at the table that was seen, it suits a large effect. So that table
# moves from the one to the other, and is half way at this z-score.
z_of_large_effect <- 5

# The `events` and the `others` of each arm in that table. Each arm has its
# `events` and its `size`.
matched_table <- function(treated, control) {
  trials <- treated$size + control$size
  total <- treated$events + control$events
  expected <- total * treated$size / trials
  variance <- expected * (control$size / trials) * (1 - total / trials)

  squared_z <- (treated$events - expected)^2 / pmax(variance, 1e-300)
  weight <- squared_z / (squared_z + z_of_large_effect^2)
  events <- expected + weight * (treated$events - expected)
  list(
    treated = list(events = events, others = treated$size - events),
    control = list(
      events = total - events, others = control$size - (total - events)
    )
  )
}

# The log of a rate p from k events has the variance (1 - p) / k. So common
# events count as more of the rare ones, for which the binomial is exact.
conditional_rate_ratio <- function(treated, control) {
  cells <- matched_table(treated, control)
  total <- treated$events + control$events
  trials <- treated$size + control$size

  weighted_rest <- function(own, other) {
    other$events / total * own$others / (own$events + own$others)
  }
  dispersion <- weighted_rest(cells$treated, cells$control) +
    weighted_rest(cells$control, cells$treated)

  # As in the hypergeometric variance. Half a non-event keeps it above zero.
  dispersion <- pmax(dispersion * trials / pmax(trials - 1, 1), 0.5 / trials)
  conditional_rows(
    treated$events / dispersion, total / dispersion,
    log(treated$size / control$size), log_rate_ratio(treated, control)$s
  )
}

# Given both margins, the treated events are noncentral hypergeometric. The
# binomial has their mean, variance and skewness at the matched table.
conditional_odds_ratio <- function(treated, control) {
  cells <- matched_table(treated, control)
  diagonal <- cbind(cells$treated$events, cells$control$others)
  across <- cbind(cells$treated$others, cells$control$events)

  variance <- 1 / rowSums(1 / diagonal + 1 / across)
  chance <- (1 - variance^2 * rowSums(1 / diagonal^2 - 1 / across^2)) / 2
  trials <- treated$size + control$size
  sizes <- variance / (chance * (1 - chance)) * trials / pmax(trials - 1, 1)

  pooled <- (treated$events + control$events) / trials
  s <- sqrt((1 / treated$size + 1 / control$size) / (pooled * (1 - pooled)))
  s[which(trials == 0)] <- Inf
  conditional_rows(
    sizes * chance + treated$events - cells$treated$events, sizes,
    stats::qlogis(chance) - rowSums(log(diagonal / across)), s
  )
}

# Lifts always use their counts. Log ratios do if the events are few.
conditional_scale <- function(table, plan) {
  observed <- table$observed
  empirical <- "empirical" %in% c(plan$null, plan$given$null$kind)
  usable <- plan$posteriors && !empirical && !is.null(observed$conditional) &&
    is.null(observed$df)
  if (usable && (table$kind == "lift" || has_few_events(table$rows))) {
    list(link = "identity", unit = 1)
  }
}

is_conditional <- function(measurement) {
  identical(measurement$scale$link, "identity")
}

# An estimate that comes without its counts is taken as an even split of as many
# events as give its standard error.
on_conditional_scale <- function(base) {
  if (is.null(base[["sizes"]])) {
    error <- pmax(base$s * (base$error_ratio %||% 1), 1e-9)
    base$values <- rep_len(2 / error^2, length(base$x))
    base$sizes <- 2 * base$values
    base$s <- pmax(base$s, 1e-9)
  }

  base$family <- "binomial"
  base$against_control <- TRUE
  base$error_ratio <- NULL
  base$error_ratio <- cpp_link_errors(base, thread_count())
  base
}

# A log ratio has this variance with five events in each arm. If this share of
# the rows have more, the bias of the normal approximation shows in a table of
# this many.
variance_of_few_events <- 0.4
share_with_few_events <- 0.25
least_rows_for_bias <- 50

many_lack_events <- function(rows) {
  s <- values_at(rows$s, typical_positions(rows))
  mean(s^2 > variance_of_few_events) > share_with_few_events
}

has_few_events <- function(rows) {
  rows$counts[["used"]] >= least_rows_for_bias && many_lack_events(rows)
}

is_of_counts <- function(observed) {
  !is.null(observed$conditional) || isTRUE(observed$of_counts)
}

# For log ratios of counts that are fitted by their normal approximation.
approximation_warning <- function(observed, rows) {
  if (is_of_counts(observed) && has_few_events(rows)) {
    c(few_events = paste(
      "Many rows have too few events for a log ratio to be normal, so the",
      "estimates are biased and the intervals cover too little. The counts",
      "themselves avoid that. Give them to `ebnm_mixture()` through",
      "`from_arms()`, or in the table from `escalc()`, with no large sketch",
      "and no empirical null."
    ))
  }
}
