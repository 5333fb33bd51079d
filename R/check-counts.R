# Counts that are probably not what from_counts() needs.

# So many rows show a gap in the smallest counts well.
counts_checked <- 8192

count_warnings <- function(law, table) {
  if (table$counts[["used"]] < 2) {
    return(NULL)
  }

  rows <- typical_counts(table, counts_checked)
  events <- rows$values

  fractions <- sum(events > 0 & events < 0.99) > sum(events > 0) / 2
  if (fractions && max(events) <= 1 && stats::median(rows$s) < 1) {
    return(c(counts = paste(
      "No row has more than one event, and most have a fraction of one, so",
      "these look like proportions. Give `from_counts()` the numbers of",
      "events: the proportions times the trials."
    )))
  }

  # A row with few non-events is near its upper limit, which also cuts counts.
  unbounded <- law$non_events(events, rows$sizes) > 4
  least <- least_count_shown(round(events[events > 0.5 & unbounded]))
  if (!is.null(least)) {
    c(suppressed = paste0(
      "Many rows have ", whole(least), " events and none has ", least - 1,
      ", as if small counts were suppressed or removed. Small rows then seem ",
      "to have high rates, and the intervals cover too little. Give all the ",
      "rows, or keep only rows that are too large to have so few events."
    ))
  }
}

# The significance level for a gap below the least count.
gap_level <- 1e-4

# The least count, if smaller ones should have been seen; else NULL. Under any
# prior, k! times the chance of k events is log-convex (Robbins, 1956). So the
# first two windows of counts give a lower bound for the window below them.
least_count_shown <- function(events) {
  least <- min(events, Inf)
  width <- ceiling(sqrt(least) / 2)
  window <- pmin((events - least) %/% width + 1, 3)
  seen <- tabulate(window, 2)

  # The least expected ratio of the window below to the first.
  ratio <- seen[1] / (seen[2] + 1) * exp(-width^2 / least)
  log_chance_of_none <- -seen[1] * log1p(ratio)
  if (least > 1 && seen[2] > 0 && log_chance_of_none < log(gap_level)) least
}

# A count's root is close to normal from about five events on.
few_events_warning <- function(law, table) {
  rows <- typical_counts(table)
  rarer <- pmin(rows$values, law$non_events(rows$values, rows$sizes))

  if (mean(rarer < 1.5) > 0.5) {
    c(few_events = paste(
      "Most rows have at most one event, which is too few for the kernel",
      "rule: it overstates small rates. Use `ebnm_mixture()`."
    ))
  }
}
