# Covariates as the core reads them: columns, each with one coefficient, and
# factors, whose levels are random effects.

# The names of the core's columns and of its factors.
column_labels <- function(terms) {
  as.character(unlist(Map(function(term, label) {
    if (is.null(term$levels)) {
      label
    } else if (!term$random) {
      sprintf("%s%s", label, term$levels[-1])
    }
  }, terms, names(terms))))
}

factor_labels <- function(terms) {
  names(Filter(function(term) isTRUE(term$random), terms))
}

# One of the core's columns, at the rows `at`.
column_values <- function(column, at = seq_along(column$values)) {
  values <- column$values[at]
  if (!is.null(column$level)) values <- values == column$level
  values <- (values - column$centre) / column$scale
  replace(values, !is.finite(values), 0)
}

# A list of the core's columns or factors.
encode_column <- function(column, term, label) {
  name <- paste0("`covariates$", label, "`")
  if (is.factor(column) != !is.null(term$levels) && !all(is.na(column))) {
    abort(
      name, " must be ", if (is.factor(column)) "numeric" else "a factor",
      ", as it was in the fit."
    )
  }
  if (is.null(term$levels)) {
    values <- as.double(column)
    return(list(c(list(values = values), term[c("centre", "scale")])))
  }

  column <- as_groups(column)
  codes <- match(levels(column), term$levels)
  new <- is.na(codes) & !levels(column) %in% term$unused
  if (term$random) {
    codes[new] <- length(term$levels) + 1L
  } else if (any(new)) {
    abort_at(
      new[column], paste(name, "has a level that the fit did not see"),
      paste0("Its levels are ", quoted(term$levels), ".")
    )
  }

  codes <- codes[column]
  if (term$random) {
    return(list(list(values = codes, levels = as.double(length(term$levels)))))
  }

  lapply(seq_along(term$levels)[-1], function(k) {
    list(values = codes, level = k, centre = term$shares[k], scale = 1)
  })
}
