# Covariates of records, whose part is taken out before the units' means are
# computed.

# A named list of factors and plain numbers.
read_adjusters <- function(adjust, records) {
  if (!is.data.frame(adjust) && !is.atomic(adjust)) {
    reject(adjust, "adjust", "a vector, a factor, a matrix or a data frame")
  }
  if (NROW(adjust) != records || NCOL(adjust) == 0) {
    abort("`adjust` needs at least one column, and a row for each record.")
  }

  columns <- split_columns(adjust, if (is.null(dim(adjust))) "adjust" else "V")
  columns <- Map(read_covariate, columns, names(columns))
  for (column in Filter(is.double, columns)) {
    check_within_range(column, NULL, "adjust", "record")
  }
  columns
}

# A matrix, in which each factor has an indicator for all its `levels` but the
# first.
adjuster_matrix <- function(columns, levels) {
  blocks <- Map(function(column, own, name) {
    if (is.null(own)) {
      return(matrix(column, dimnames = list(NULL, name)))
    }

    codes <- match(levels(column), own)[column]
    abort_at(
      is.na(codes) & !is.na(column),
      "`adjust` has a level that the fit did not see",
      paste0("Its levels are ", quoted(own), "."), "record"
    )
    others <- stats::setNames(seq_along(own), paste0(name, own))
    outer(codes, if (length(own) > 1) others[-1] else others, `==`) + 0
  }, columns, levels, names(columns))
  do.call(cbind, unname(blocks))
}

# The `coefficients` with their standard `errors`, the covariates' `centres`,
# and the `levels` of any factors.
fit_adjustment <- function(records) {
  levels <- lapply(records$adjust, function(column) {
    if (is.factor(column)) levels(droplevels(column))
  })
  check_columns(sum(pmax(lengths(levels) - 1, 1)))
  design <- adjuster_matrix(records$adjust, levels)

  y <- records$y
  if (anyNA(design)) y[is.na(rowSums(design))] <- NA
  fitted <- cpp_regress_within_units(core_records(y, records$unit), design)
  c(fitted, list(terms = colnames(design), levels = levels))
}

adjusting_part <- function(columns, adjustment) {
  design <- adjuster_matrix(columns, adjustment$levels)
  average <- sum(adjustment$centres * adjustment$coefficients)
  drop(design %*% adjustment$coefficients) - average
}

idle_adjuster_warning <- function(adjustment) {
  idle <- adjustment$terms[is.na(adjustment$errors)]
  if (length(idle) > 0) {
    c(unused_adjust = paste0(
      quoted(idle, "`"), " does not vary within the units, beyond the other ",
      "columns of `adjust`, so nothing is adjusted for it. Put a covariate of ",
      "the units in the formula."
    ))
  }
}

# A table of new records, adjusted as those of a fit's `measurement` were.
adjusted_as_fitted <- function(table, measurement) {
  records <- table$records
  if (is.null(records) || is.null(measurement)) {
    return(table)
  }

  adjustment <- measurement$adjustment
  are_numbers <- vapply(adjustment$levels, is.null, TRUE, USE.NAMES = FALSE)
  given <- vapply(records$adjust, is.double, TRUE, USE.NAMES = FALSE)
  if (!identical(given, are_numbers)) {
    abort(
      "The new records need the same `adjust` as those of the fit, which had ",
      if (is.null(adjustment)) "none" else quoted(adjustment$terms, "`"), "."
    )
  }
  if (is.null(adjustment)) {
    return(table)
  }

  fitted_names <- names(adjustment$levels)
  if (setequal(names(records$adjust), fitted_names)) {
    records$adjust <- records$adjust[fitted_names]
  }
  records_table(records, NULL, adjustment)
}

describe_adjustment <- function(adjustment) {
  paste0(
    "The means are those of a record with the average values of `adjust`. ",
    "Its coefficients, within the units, are ",
    first_ten(paste(adjustment$terms, number(adjustment$coefficients, 3))), "."
  )
}
