# The cells of a joint fit: their names and positions, and answers for them.

as_cells <- function(values, fit) {
  shape <- reported_shape(fit)
  as_matrix(values, shape$dim, shape$dimnames)
}

# As in "gene:tissue", or NULL if neither rows nor columns have names.
cell_names <- function(fit, at = seq_along(fit$posterior$mean)) {
  row_names(list(shape = reported_shape(fit)), at)
}

# The name of each row, or else its position as text.
row_terms <- function(fit) {
  fit$observed$shape$dimnames[[1]] %||%
    as.character(seq_len(nrow(fit$observed$x)))
}

observed_per_row <- function(observed) {
  counts <- integer(nrow(observed$x))
  for (j in seq_len(ncol(observed$x))) {
    counts <- counts + is_observed_in(observed, j)
  }
  counts
}

# The `row` and the `condition` of the cells `at`.
cell_places <- function(fit, at = seq_along(fit$posterior$mean)) {
  places <- arrayInd(at, reported_shape(fit)$dim)
  conditions <- colnames(contrasts_of(fit))
  list(
    row = places[, 1],
    condition = structure(places[, 2], levels = conditions, class = "factor")
  )
}

cell_frame <- function(fit, columns) as_frame(c(cell_places(fit), columns))

cell_data <- function(fit, at = seq_along(fit$posterior$mean)) {
  cells <- reported_cells(fit)
  list(x = cells$x[at], s = rep_len(values_at(cells$s, at), length(at)))
}

# The cells that `parm` picks: by position, or by the name of a cell, a row or a
# condition.
cell_positions <- function(fit, parm) {
  if (!is.character(parm)) {
    return(positions_of(list(x = fit$posterior$mean), parm, "parm"))
  }

  shape <- reported_shape(fit)
  cells <- matrix(seq_along(fit$posterior$mean), shape$dim[1])
  rows <- match(parm, shape$dimnames[[1]])
  columns <- match(parm, shape$dimnames[[2]])
  single <- if (anyNA(pmin(rows, columns, na.rm = TRUE))) {
    match(parm, cell_names(fit))
  }

  at <- lapply(seq_along(parm), function(k) {
    if (!is.na(rows[k])) {
      cells[rows[k], ]
    } else if (!is.na(columns[k])) {
      cells[, columns[k]]
    } else {
      single[k]
    }
  })
  abort_at(
    vapply(at, anyNA, TRUE), "`parm` matches no cell, row or condition",
    "Give positions in `c(x)`, or names such as \"row:condition\"."
  )
  as.integer(unlist(at))
}

# The observed data of some rows, as far as the core reads them.
conditions_at <- function(observed, rows) {
  lapply(list(x = observed$x, s = normal_errors(observed)), function(values) {
    if (is.matrix(values)) values[rows, , drop = FALSE] else values
  })
}

# A matrix with a row for each of the cells `at`, or for every cell.
cell_quantiles <- function(fit, probs, labels, at = NULL) {
  observed <- fit$observed
  if (!is.null(at)) {
    places <- cell_places(fit, at)
    rows <- unique(places$row)
    observed <- conditions_at(observed, rows)
  }

  values <- summarise_joint(fit, "quantiles", observed, probs = probs)$quantiles
  dim(values) <- c(length(values) / length(probs), length(probs))
  if (!is.null(at)) {
    before <- length(rows) * (as.integer(places$condition) - 1)
    values <- values[before + match(places$row, rows), , drop = FALSE]
  }

  names <- cell_names(fit, at %||% seq_len(nrow(values)))
  as_matrix(values, dim(values), list(names, labels))
}

# The `lower` and `upper` ends of every interval, or NULL without a `level`.
cell_limits <- function(fit, level) {
  if (is.null(level)) {
    return(NULL)
  }

  ends <- summarise_joint(fit, "quantiles", probs = interval_ends(level))
  ends <- matrix(ends$quantiles, ncol = 2)
  list(lower = ends[, 1], upper = ends[, 2])
}

# What posterior_prob() gives for a joint fit.
joint_probabilities <- function(fit, lower, upper) {
  limits <- c(
    check_number(lower, "lower", -Inf, Inf, "one number for a joint fit"),
    check_number(upper, "upper", -Inf, Inf, "one number for a joint fit")
  )
  if (limits[1] > limits[2]) abort("`lower` is above `upper`. Swap the two.")
  as_cells(summarise_joint(fit, "between", limits = limits)$between, fit)
}
