# Rows as the core reads them (src/core/likelihood/observations.h).

row_kinds <- c("used", "missing", "infinite_x", "zero_s", "infinite_s")

# The columns of a sample, and those of a likelihood that has a link.
sample_columns <- c("x", "s", "weight", "offset")
datum_columns <- c("values", "sizes")

# The constructor. It takes a list with `x` and `s`, and with any of these:
#
# * `weight`, `offset`: for the points of a sketch, the number of rows that each
#   stands for, and a correction to x that rounding would lose;
# * `error_ratio`: each row's error over its s, where the two differ;
# * `df`, `spline`: for t errors, their degrees of freedom, and any fitted shape
#   of the variances' prior;
# * `family`, `values`, `sizes`: a likelihood with a link, and its data;
# * `power`, `direction`, `quasi`, `against_control`, `lifts`: the fields of the
#   core's Likelihood;
# * `baseline`, `baseline_sd`: if x holds residuals, the fitted values and their
#   standard errors;
# * `shared_s`, `control_s`: the error of controls that rows share;
# * `columns`, `factors`: the encoded covariates;
# * `rival`: the same rows under another model (R/mixture-readings.R).
#
# `s` and `df` may be one value for all the rows. The core validates every name,
# type and length. The result also has the `counts` of each kind of row, and the
# `s_range` of the used ones.
as_rows <- function(columns) {
  census <- cpp_census(columns, row_kinds, thread_count())
  if (census$negative_s > 0) {
    check_not_negative(
      columns$s, "s", "Give standard errors, or NA where one is unknown."
    )
  }

  columns$counts <- stats::setNames(census$counts, row_kinds)
  columns$s_range <- census$s_range
  columns
}

# The fields that do not have a value for each row.
shared_row_fields <- c(
  "counts", "s_range", "spline", "family", "power", "direction", "quasi",
  "against_control", "lifts", "shared_s", "control_s", "columns", "factors",
  "rival"
)

# The rows `at`, with all that each has of its own.
rows_at <- function(rows, at) {
  rows <- own_fields_at(rows, at)
  for (name in intersect(c("columns", "factors"), names(rows))) {
    rows[[name]] <- lapply(rows[[name]], covariate_at, at)
  }
  if (!is.null(rows$rival)) rows$rival <- rows_at(rows$rival, at)
  as_rows(rows)
}

own_fields_at <- function(rows, at) {
  own <- setdiff(names(Filter(length, rows)), shared_row_fields)
  rows[own] <- lapply(rows[own], values_at, at)
  rows
}

covariate_at <- function(covariate, at) {
  covariate$values <- covariate$values[at]
  covariate
}

# One value for each of the rows `at`, from a column that may hold only one.
values_at <- function(column, at) {
  if (length(column) == 1) rep(column, length(at)) else column[at]
}

weights_at <- function(rows, at) values_at(rows[["weight"]] %||% 1, at)

# The sd of the error in each of the rows `at`.
errors_at <- function(rows, at) {
  values_at(rows$s, at) * values_at(rows$error_ratio %||% 1, at)
}

# The same rows, with each one's error as its s.
error_rows <- function(rows) {
  if (is.null(rows$error_ratio)) {
    return(rows)
  }

  kept <- rows[intersect(sample_columns, names(rows))]
  kept$s <- rows$s * rows$error_ratio
  as_rows(kept)
}

rows_of_kind <- function(rows, kind) {
  # The counts often show that all the rows are of this kind, or none.
  count <- rows[["counts"]][[kind]]
  if (!is.null(count) && count %in% c(0, length(rows$x))) {
    return(seq_len(count))
  }
  which(cpp_is_kind(rows, kind))
}

has_common_s <- function(s_range) s_range[1] == s_range[2]

# The used rows as weighted points in order of x.
sorted_points <- function(rows) cpp_sorted_points(rows, thread_count())
