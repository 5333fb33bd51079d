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

  amounts <- if (law$largest_rate == Inf) amount_warning(rows)
  amounts %||% gap_warning(law, rows)
}

gap_warning <- function(law, rows) {
  events <- rows$values

  # A row with few non-events is near its upper limit, which also cuts counts.
  unbounded <- law$non_events(events, rows$sizes) > 4
  least <- least_count_shown(round(events[events > 0.5 & unbounded]))
  if (identical(least, 1) && all(events > 0.5)) {
    c(zeros_left_out = paste(
      "Many rows have one event and no row has none, as if the rows with no",
      "events were left out. Small rows then seem to have high rates, and many",
      "discoveries will be false. Add the rows with no events."
    ))
  } else if (isTRUE(least > 1)) {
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
  if (seen[2] > 0 && log_chance_of_none < log(gap_level)) least
}

# Counts whose typical squared Pearson residual is this large vary far more than
# Poisson noise does.
large_residual <- 10

# Sums of money do, and are seldom whole. Unlike true differences in the rates,
# their noise also falls as the exposure grows.
amount_warning <- function(rows) {
  rate <- rows$values / rows$sizes
  typical <- sum(rows$values) / sum(rows$sizes)
  residual <- (rate - typical)^2 * rows$sizes / typical
  smallest <- rows$sizes <= stats::quantile(rows$sizes, 1 / 3)
  if (!isTRUE(stats::median(residual[smallest]) > large_residual)) {
    return(NULL)
  }

  positive <- rows$values[rows$values > 0]
  fractional <- mean(positive != round(positive)) > 0.5
  if (fractional || falls_with(abs(rate - typical), rows$sizes)) {
    c(amounts = paste(
      "The events vary far more than counts do, as amounts of money or of time",
      "would. The intervals will then be far too short. Give the amounts'",
      "records to `from_records()`, or each row's mean, sd and size to",
      "`from_means()`."
    ))
  }
}

# Whether the rank correlation is below -0.25, and by chance would not be.
falls_with <- function(values, sizes) {
  if (length(unique(sizes)) < 3 || length(unique(values)) < 3) {
    return(FALSE)
  }

  correlation <- stats::cor(values, sizes, method = "spearman")
  correlation < min(-0.25, stats::qnorm(gap_level) / sqrt(length(sizes)))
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
