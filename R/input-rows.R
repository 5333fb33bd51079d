# Rows as the core reads them: a list of x and s, and perhaps a weight, an
# offset or a baseline for each row.

# In the order of the core's census.
row_kinds <- c("used", "missing", "infinite_x", "zero_s", "infinite_s")

# Adds the count of each kind of row, and the range of s over the used ones.
as_rows <- function(columns) {
  census <- cpp_census(columns, thread_count())
  if (census$negative_s > 0) {
    check_not_negative(
      columns$s, "s", "Give standard errors, or NA where one is unknown."
    )
  }
  names(census$counts) <- row_kinds
  replace(columns, c("counts", "s_range"), census[c("counts", "s_range")])
}

# The same rows, with each one's error as its s.
error_rows <- function(rows) {
  if (is.null(rows$error_ratio)) {
    return(rows)
  }
  kept <- rows[intersect(sample_columns, names(rows))]
  as_rows(replace(kept, "s", list(rows$s * rows$error_ratio)))
}

rows_of_kind <- function(rows, kind) {
  count <- rows[["counts"]][[kind]]
  if (!is.null(count) && count %in% c(0, length(rows$x))) {
    return(seq_len(count))
  }
  which(cpp_row_kinds(rows) == match(kind, row_kinds))
}

# One of the sizes at which a fit changes its path (src/core/base/sizes.h).
size_limit <- function(name) cpp_size_limit(name)

# The positions of about `most` of the used rows, whatever their order. A
# weighted row may come more than once.
sampled_positions <- function(rows, most) {
  cpp_sample_rows(rows, rows$counts[["used"]], most, thread_count())
}

# At most `most` of 1 to n, evenly spaced.
spaced <- function(n, most) {
  if (n <= most) seq_len(n) else round(seq.int(1, n, length.out = most))
}

has_common_s <- function(s_range) s_range[1] == s_range[2]

# One value for each of the rows `at`, from a column that may hold only one.
values_at <- function(column, at) {
  if (length(column) == 1) rep(column, length(at)) else column[at]
}

# The rows `at`, with all that each has of its own.
rows_at <- function(rows, at) {
  shared <- c("counts", "s_range", "spline", "shared_s", "columns", "factors")
  own <- setdiff(names(Filter(length, rows)), shared)
  rows[own] <- lapply(rows[own], values_at, at)
  for (name in intersect(c("columns", "factors"), names(rows))) {
    rows[[name]] <- lapply(rows[[name]], function(column) {
      replace(column, "values", list(column$values[at]))
    })
  }
  as_rows(rows)
}

# The sd of the error in each of the rows `at`.
errors_at <- function(rows, at) {
  values_at(rows$s, at) * values_at(rows$error_ratio %||% 1, at)
}

# The used rows as weighted points in order of x.
sorted_points <- function(rows) cpp_sorted_points(rows, thread_count())

# The positions of the weighted quantiles, for weights in order of the values.
quantile_positions <- function(weight, probs) {
  below <- cumsum(weight)
  findInterval(probs * below[length(below)], below, left.open = TRUE) + 1
}

weighted_quantile <- function(values, weight, probs) {
  at <- order(values)
  values[at[quantile_positions(weight[at], probs)]]
}

# The weighted median of points that are in order of x. It is the same for -x.
middle_of <- function(points) {
  below <- 2 * cumsum(points$weight) - sum(points$weight)
  sum(points$x[1 + c(sum(below < 0), sum(below <= 0))] / 2)
}

limit_size <- function(values, limit) pmin(pmax(values, -limit), limit)
