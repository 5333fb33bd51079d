# Rows that share a value: honest rounding, a heap of failed fits, or the copies
# that a bad join leaves. A `sample` is in order of x, and its weights count
# copies. The limits here keep false warnings under 1% in bench/calibration.R.

# Fewer equal values than this can arise by chance in a rounded table.
least_heap <- 8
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

# The values that are too frequent, and hold a thousandth of the rows. A table
# has few missing codes, so more than three heaps are its rounding.
find_heaps <- function(values, count, binned) {
  least <- max(sum(values$weight) * max(least_heap / count, 0.001), 3)
  heaps <- NULL
  while (length(heaps) < 3 && length(values$x) > least_distinct) {
    # Missing codes lie at the ends, and may be rarer than a rounded value.
    suspects <- c(which.max(values$weight), 1, length(values$x))
    suspects <- suspects[values$weight[suspects] >= least]
    top <- Find(function(at) isTRUE(is_heap(values, at, binned)), suspects)
    if (is.null(top)) break
    heaps <- c(heaps, values$x[top])
    values <- lapply(values, `[`, -top)
  }
  heaps
}

# A heap has far more rows than rounding would give it: those of its twelve
# neighbours for each step of their grid, times its own steps. Tied values that
# lie on no grid, as functions of counts do, set no such limit. The crowded
# points of a sketch are `binned`, and a heap may be shared between two of them.
is_heap <- function(values, at, binned) {
  rows <- values$weight[at]
  z <- (values$x - values$x[at]) / values$s[at]
  gaps <- diff(c(-Inf, z, Inf))[at + 0:1]
  untied <- (length(z) - 1) / sum(values$weight[-at])
  # A value five errors from every other belongs to no grid.
  if (min(gaps) > 5) {
    return(rows * untied > 2)
  }
  # Equal counts tie at zero, and leave a gap beside it. They hold up to 8 times
  # the rows that the gap would, since the largest counts set its width.
  if (untied > 0.97) {
    displaced <- (sum(values$weight[abs(z) < 0.25]) - rows) * min(sum(gaps), 1)
    return(rows >= max(least_heap, 8 * displaced))
  }
  near <- intersect(at + -6:6, seq_along(z))
  rivals <- values$weight[setdiff(near, at)]
  step <- min(diff(z[near]))
  expected <- if (binned && diff(range(z[near])) < 1) {
    2 * stats::median(rivals)
  } else if (isTRUE(all(abs(z[near] / step - round(z[near] / step)) < 0.02))) {
    max(min(sum(gaps), 2) / (2 * step), 1) * max(rivals)
  }
  # A coarser grid than this hides any heap.
  step < 0.45 & rows > 2 * expected + 5 * expected^0.5
}

# The mean number of copies of a row, or 1 if chance or rounding explains them.
# Chance ties rows where they are crowded, and a join copies them alike. So rows
# are repeated if the outermost, in x and in s, have as many copies as the
# others, although most places on the values' grid are empty.
count_copies <- function(rows, count, sample) {
  # This many distinct rows show their copies well.
  rate <- if (is.null(rows[["weight"]])) min(4000 / count, 1) else 1
  ties <- cpp_distinct_points(rows, rate, thread_count())
  if (length(ties$x) < least_distinct) {
    ties <- cpp_distinct_points(rows, 1, thread_count())
  }
  n <- length(ties$x)
  copies <- mean(ties$weight)
  if (n < least_distinct || copies < 1.5) {
    return(1)
  }
  ends <- seq_len(max(n %/% 20, least_distinct / 2))
  common <- has_common_s(rows$s_range)
  orders <- list(ties$weight, ties$weight[order(ties$s)])
  fewest <- min(sapply(c(orders, lapply(orders, rev)), \(all) mean(all[ends])))
  gaps <- diff(sample$x)
  step <- min(gaps[gaps > 1e-9 * sample$s[-1]], Inf)
  places <- 2 * diff(ties$x[(c(1, 3) * n) %/% 4 + 1]) / step
  full_grid <- common && isTRUE(count / copies > 0.2 * places)
  if (fewest - 1 > 0.6 * (copies - 1) && !full_grid) copies else 1
}

# Counts and coarsely rounded values have heaps and edges of their own. Their
# commonest z-score, of those within `reach` of `near`, has emptied the cell
# around it, as a false heap has not.
is_coarse <- function(sample, near = 0, reach = Inf) {
  z <- sort(rep(limit_size(sample$x / sample$s, 1e12), sample$weight))
  first <- findInterval(z - 0.1, z, left.open = TRUE) + 1
  clumps <- (seq_along(z) - first + 1) * (abs(z - near) <= reach)
  top <- which.max(clumps)
  gap <- z - (z[first[top]] + z[top]) / 2
  counts <- tabulate(findInterval(gap, c(-1.45, -0.35, 0.35, 1.45)), 3)
  cell <- counts[2] - clumps[top]
  side <- max(counts[-2])
  cell < clumps[top] &&
    if (side > 0) cell < 0.3 * side else mean(sample$weight) > 2
}
