# New rows for a joint fit.

# The fit, with the rows of any `newdata` and their posterior in place of its
# own.
for_new_rows <- function(fit, newdata, s, df) {
  if (is.null(newdata)) {
    if (!is.null(s) || !is.null(df)) abort_no_newdata()
    return(fit)
  }

  fit$observed <- read_new_conditions(fit, newdata, s, df)
  with_joint_posterior(fit)
}

# The rows of `newdata`, with the fit's conditions in the fit's order.
read_new_conditions <- function(fit, newdata, s, df) {
  own <- fit$observed
  from_limma <- inherits(newdata, "MArrayLM")
  if (!from_limma) {
    s <- s %||% common_value(own$s, "s")
    df <- df %||% common_value(own[["df"]], "df")
    if (is.null(dim(newdata)) && ncol(own$x) > 1) newdata <- t(newdata)
  }

  table <- read_conditions(newdata, s, df, "newdata")
  observed <- in_fitted_order(table$observed, own)
  check_magnitudes(observed, fit$measurement)

  measurement <- fit$measurement
  if (table$moderated) measurement$variances <- NULL
  with_normal_errors(observed, measurement)
}

# The one value that a fit's `s` or `df` has, or NULL if it has none.
common_value <- function(values, name) {
  if (is.null(values)) {
    return(NULL)
  }

  ends <- range(values, na.rm = TRUE)
  if (ends[1] != ends[2]) {
    abort("The fit's `", name, "` differs between cells. Give the new `",
          name, "`.")
  }
  ends[1]
}

in_fitted_order <- function(observed, own) {
  k <- ncol(own$x)
  if (ncol(observed$x) != k) {
    abort(
      "`newdata` has ", counted(ncol(observed$x), "column"), ", but the fit ",
      "has ", counted(k, "condition"), ". Give them all, with NA where one is ",
      "missing."
    )
  }

  names <- own$shape$dimnames[[2]]
  at <- order_by_name(colnames(observed$x), names, "newdata", "columns")
  for (field in intersect(c("x", "s", "df"), names(observed))) {
    if (is.matrix(observed[[field]]) && !is.null(at)) {
      observed[[field]] <- observed[[field]][, at, drop = FALSE]
    }
  }
  observed$shape$dimnames <- list(rownames(observed$x), names)
  observed
}
