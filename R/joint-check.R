# Checks of the input to ebnm_joint().

# The time of a fit grows with the cube of the conditions.
most_conditions <- 200

# The checks of the columns look at this many rows.
most_rows_checked <- 20000

check_conditions <- function(observed) {
  x <- observed$x
  if (length(x) == 0) {
    abort("`x` is empty. Give at least one estimate.", kind = "no_rows")
  }
  if (ncol(x) > most_conditions) {
    abort(
      "`x` has ", whole(ncol(x)), " conditions, and the limit is ",
      most_conditions, ". The units go in the rows, so it may need `t()`. ",
      "Otherwise fit groups of related conditions apart."
    )
  }

  conditions <- condition_names(observed)
  if (anyDuplicated(conditions) > 0 || anyNA(conditions)) {
    abort(
      "The columns of `x` need distinct names, but these are repeated or ",
      "missing: ", quoted(conditions[duplicated(conditions, fromLast = TRUE) |
                                       is.na(conditions)], "`"), "."
    )
  }

  for (j in seq_along(conditions)) check_column(observed, j, conditions[j])
  check_independent_columns(observed, conditions)
}

# Of one number or a matrix.
column_of <- function(values, j) if (is.matrix(values)) values[, j] else values

is_observed_in <- function(observed, j) {
  !is.na(observed$x[, j]) & is.finite(column_of(observed$s, j))
}

# Fewer rounded estimates than this may all agree by chance.
least_rows_for_constant <- 10

check_column <- function(observed, j, name) {
  values <- observed$x[is_observed_in(observed, j), j]
  if (length(values) == 0) {
    abort(
      "Column `", name, "` has no estimate with a finite standard error. ",
      "Leave it out.",
      kind = "no_rows"
    )
  }
  if (length(values) >= least_rows_for_constant && min(values) == max(values)) {
    abort(
      "Column `", name, "` is constant, so it holds no noisy estimates. It ",
      "may be the reference condition. Leave it out."
    )
  }
}

# A column that the others give exactly would count the same evidence twice.
check_independent_columns <- function(observed, conditions) {
  some <- conditions_at(observed, spaced(nrow(observed$x), most_rows_checked))
  x <- unname(some$x)
  copy <- anyDuplicated(asplit(x, 2))
  dependent <- if (nrow(x) >= least_rows_for_constant && copy > 0) {
    copy
  } else {
    dependent_columns(x, some$s)
  }

  if (length(dependent) > 0) {
    abort(
      "Column ", quoted(conditions[dependent], "`"), " is a duplicate or a ",
      "linear combination of the columns before it, or else its `s` is far ",
      "too large. Leave it out, and ask for it with `joint_contrasts()`."
    )
  }
}

# The errors of a real column leave a residual of about s in its regression on
# the columns before it. A smaller share of s than this is only rounding.
least_residual_share <- 0.01

dependent_columns <- function(x, s) {
  s <- matrix(s, nrow(x), ncol(x))
  kept <- which(is.finite(rowSums(x + s)) & rowSums(s == 0) == 0)
  residual_df <- length(kept) - ncol(x)
  if (residual_df < least_rows_for_constant) {
    return(NULL)
  }

  # Each column is in units of its typical s, and each row in those of its own.
  units <- apply(s[kept, , drop = FALSE], 2, stats::median)
  s <- sweep(s[kept, , drop = FALSE], 2, units, "/")
  x <- sweep(x[kept, , drop = FALSE], 2, units, "/") / apply(s, 1, min)

  residuals <- abs(diag(qr.R(qr(x, tol = 0)))) / sqrt(residual_df)
  which(residuals < least_residual_share)
}

# Beyond this many typical standard errors, doubles cannot resolve an estimate
# well enough for the factorisations.
largest_relative_estimate <- 1e10

check_magnitudes <- function(observed, measurement) {
  for (j in seq_len(ncol(observed$x))) {
    largest <- largest_relative_estimate * measurement$units[j]
    abort_in_rows(
      abs(observed$x[, j]) > largest,
      "An estimate is over 1e10 times its column's typical standard error",
      "Check the units of `s`, and set any code for a missing value to NA."
    )
  }
}

# A smaller eigenvalue than this is zero but for rounding.
least_correlation_eigenvalue <- 1e-6

# A correlation matrix in the order of the `conditions`, or NULL.
check_error_cor <- function(error_cor, conditions) {
  if (is.null(error_cor)) {
    return(NULL)
  }

  k <- length(conditions)
  if (is_number(error_cor) && !(k == 1 && is.matrix(error_cor))) {
    error_cor <- replace(matrix(error_cor, k, k), diag(k) == 1, 1)
  }

  error_cor <- as_condition_matrix(error_cor, "error_cor")
  if (any(dim(error_cor) != k)) {
    abort(
      "`error_cor` must be one number, or a matrix with a row and a column ",
      "for each of the ", k, " conditions."
    )
  }

  named <- !are_positions(conditions)
  at <- order_by_name(
    colnames(error_cor) %||% rownames(error_cor), if (named) conditions,
    "error_cor", "columns"
  )
  if (!is.null(at)) error_cor <- error_cor[at, at, drop = FALSE]
  check_correlation(unname(error_cor))
}

check_correlation <- function(values) {
  # A matrix that was typed in, or computed, may be this far off.
  tolerance <- 1e-6

  problem <- if (!all(is.finite(values))) {
    "it has missing or infinite values"
  } else if (max(abs(values - t(values))) > tolerance) {
    "it is not symmetric"
  } else if (max(abs(diag(values) - 1)) > tolerance) {
    "its diagonal is not 1. For a covariance matrix, use `cov2cor()`"
  } else if (min(eigen(values, TRUE, TRUE)$values) <
               least_correlation_eigenvalue) {
    "it is not positive definite"
  }
  if (!is.null(problem)) {
    abort("`error_cor` is no possible correlation matrix: ", problem, ".")
  }
  replace((values + t(values)) / 2, diag(nrow(values)) == 1, 1)
}

# The tests that ebnm_mixture() makes of its rows, on each column. A kind of
# warning comes once, and names its columns.
condition_warnings <- function(observed) {
  at <- spaced(nrow(observed$x), most_rows_checked)
  some <- conditions_at(list(x = observed$x, s = observed$s), at)
  faults <- lapply(seq_len(ncol(some$x)), function(j) {
    rows <- raw_rows(new_observed(unname(some$x[, j]), column_of(some$s, j)))
    found <- check_rows(list(measurement = new_measurement()), rows)
    c(
      if (length(found$spikes) > 0) "heap", if (found$copies > 1) "repeated",
      names(found$misfit)
    )
  })

  columns <- rep(condition_names(observed), lengths(faults))
  faults <- unlist(faults)
  vapply(intersect(names(column_faults), faults), function(kind) {
    named <- quoted(columns[faults == kind], "`")
    paste0("In column ", named, ", ", column_faults[[kind]])
  }, "")
}

column_faults <- c(
  heap = paste(
    "many estimates are identical. Missing cells are often filled in so, and",
    "the fit takes them for data. Set them to NA."
  ),
  repeated = paste(
    "most rows have exact copies, as after a bad join. Copies count as",
    "independent evidence. Keep one row for each unit."
  ),
  selected = paste(
    "too few estimates are near zero, as if only the significant ones were",
    "kept. They will stay too large. Fit all the rows, and select afterwards."
  ),
  unsigned = paste(
    "the estimates stop sharply at zero, as if they had lost their signs. Give",
    "signed estimates, not absolute values."
  ),
  less_spread = paste(
    "the estimates vary less than their standard errors allow, so they are",
    "shrunk too far. Correlated rows can cause that, such as genes measured on",
    "the same few samples. Else check that `s` holds standard errors, in the",
    "units of `x`."
  )
)
