# Rows that share a value: honest rounding, a spike of failed fits, or the
# copies that a bad join leaves. A `sample` is in order of x, and its weights
# count copies. The limits here were set so that the rate of false warnings in
# bench/calibration.R is under 1%.

# Fewer tied rows than this can arise by chance in a rounded table, and a
# smaller share of the rows does no harm.
least_spike <- 8
least_spike_share <- 0.001
# A table has few missing codes, so more spikes than this are its rounding.
most_spikes <- 3
# A table with no more values than this is discrete.
least_distinct <- 20

# One point for each value of x, with the largest s that it has.
distinct_values <- function(sample) {
  if (!is.unsorted(sample$x, strictly = TRUE)) {
    return(sample)
  }

  last <- c(diff(sample$x) != 0, TRUE)
  below <- c(0, cumsum(sample$weight)[last])
  list(x = sample$x[last], s = sample$s[last], weight = diff(below))
}

# The `values` that are too frequent, in a sample from `count` rows.
find_spikes <- function(values, count, binned) {
  share <- max(least_spike / count, least_spike_share)
  least <- max(share * sum(values$weight), 3)

  spikes <- NULL
  while (length(spikes) < most_spikes && length(values$x) > least_distinct) {
    # Missing codes lie at the ends, and may be rarer than a rounded value.
    suspects <- c(which.max(values$weight), 1, length(values$x))
    suspects <- suspects[values$weight[suspects] >= least]
    found <- Find(function(at) is_spike_at(values, at, binned), suspects)
    if (is.null(found)) break

    spikes <- c(spikes, values$x[found])
    values <- lapply(values, `[`, -found)
  }
  spikes
}

# In standard errors. A value this far from every other belongs to no grid, and
# a grid with wider steps than this hides any spike.
isolated_gap <- 5
coarsest_step <- 0.45

# Whether the value `at` has far more rows than rounding would give it.
is_spike_at <- function(values, at, binned) {
  rows <- values$weight[at]
  z <- (values$x - values$x[at]) / values$s[at]
  gaps <- diff(c(-Inf, z, Inf))[at + 0:1]
  rows_per_value <- sum(values$weight[-at]) / (length(z) - 1)

  if (min(gaps) > isolated_gap) {
    return(rows > 2 * rows_per_value)
  }

  # The other values are continuous. Differences of equal counts still tie at
  # zero, and leave a gap beside it. They hold up to 8 times the rows that the
  # gap would, since the largest counts set its width.
  if (rows_per_value < 1 / 0.97) {
    nearby <- sum(values$weight[abs(z) < 0.25]) - rows
    return(rows >= max(least_spike, 8 * nearby * min(sum(gaps), 1)))
  }

  expected <- rows_from_rounding(values$weight, z, at, sum(gaps), binned)
  isTRUE(rows > 2 * expected + 5 * sqrt(expected))
}

# The most rows that rounding would give the value `at`, judged by its twelve
# neighbours, or Inf if they set no limit. `width` is the distance between the
# two nearest.
rows_from_rounding <- function(weight, z, at, width, binned) {
  near <- intersect(at + -6:6, seq_along(z))
  neighbours <- weight[setdiff(near, at)]
  step <- min(diff(z[near]))
  if (!isTRUE(step < coarsest_step)) {
    return(Inf)
  }

  # A sketch's crowded points may share one value between two of them.
  if (binned && diff(range(z[near])) < 1) {
    return(2 * stats::median(neighbours))
  }

  # Functions of counts tie, but lie on no grid.
  steps <- z[near] / step
  if (!isTRUE(all(abs(steps - round(steps)) < 0.02))) {
    return(Inf)
  }

  own_steps <- max(min(width, 2) / (2 * step), 1)
  own_steps * max(neighbours)
}

# This many distinct rows show their copies well.
rows_for_copies <- 4000

# The mean number of copies of a row, or 1 if chance or rounding explains them.
# Chance ties rows where they are crowded, and a join copies all of them alike.
count_copies <- function(rows, count, sample) {
  rate <- if (is.null(rows[["weight"]])) min(rows_for_copies / count, 1) else 1
  ties <- cpp_distinct_points(rows, rate, thread_count())
  if (length(ties$x) < least_distinct) {
    ties <- cpp_distinct_points(rows, 1, thread_count())
  }

  copies <- mean(ties$weight)
  if (length(ties$x) < least_distinct || copies < 1.5) {
    return(1)
  }

  # Rounding explains the ties if over a fifth of the grid's places are taken.
  crowded <- has_common_s(rows$s_range) &&
    isTRUE(count / copies > 0.2 * places_on_grid(ties, sample))
  tails_copied <- copies_in_tails(ties) - 1 > 0.6 * (copies - 1)
  if (tails_copied && !crowded) copies else 1
}

# The least mean number of copies in the outer twentieth of the rows, at either
# end of x or of s.
copies_in_tails <- function(ties) {
  ends <- seq_len(max(length(ties$x) %/% 20, least_distinct / 2))
  by_x <- ties$weight
  by_s <- ties$weight[order(ties$s)]
  min(
    mean(by_x[ends]), mean(rev(by_x)[ends]),
    mean(by_s[ends]), mean(rev(by_s)[ends])
  )
}

# The number of steps of the values' grid in twice their interquartile range.
places_on_grid <- function(ties, sample) {
  gaps <- diff(sample$x)
  step <- min(gaps[gaps > 1e-9 * sample$s[-1]], Inf)

  quartiles <- ties$x[(c(1, 3) * length(ties$x)) %/% 4 + 1]
  2 * diff(quartiles) / step
}

# Counts and coarsely rounded values have spikes and edges of their own. Their
# commonest z-score, of those within `reach` of `near`, has taken the rows from
# around it. A spike of failed fits has not.
is_coarse <- function(sample, near = 0, reach = Inf) {
  z <- sort(rep(limit_size(sample$x / sample$s, 1e12), sample$weight))

  # The window of width 0.1 that holds the most z-scores.
  first <- findInterval(z - 0.1, z, left.open = TRUE) + 1
  in_window <- seq_along(z) - first + 1
  in_window[abs(z - near) > reach] <- 0
  last <- which.max(in_window)
  centre <- (z[first[last]] + z[last]) / 2

  # The other rows close to that window, and the rows further out on each side.
  counts <- tabulate(findInterval(z - centre, c(-1.45, -0.35, 0.35, 1.45)), 3)
  around <- counts[2] - in_window[last]
  beside <- max(counts[-2])

  emptied <- if (beside > 0) around < 0.3 * beside else mean(sample$weight) > 2
  around < in_window[last] && emptied
}
