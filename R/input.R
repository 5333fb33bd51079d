#' What each input gets
#'
#' [ebnm_kernel()], [ebnm_mixture()], [ebnm_sketch()] and `predict()` check
#' their input in one shared step.
#'
#' | Input | Result |
#' |---|---|
#' | Integer, one-column matrix, 1-d array, time series | As the plain vector |
#' | Names, even duplicated or missing | Kept by `coef()` and `residuals()` |
#' | Matrix or array | One pooled fit; `coef()` keeps `dim` and `dimnames` |
#' | `NA` or `NaN` in `x`, `s` or a covariate | `NA`; left out of the fit |
#' | Infinite `x` | Returned as is; left out, with one warning |
#' | `s = 0` | The estimate is `x` and its sd 0; left out |
#' | `s = Inf` | The prior's mean; left out |
#' | A far outlier | It stays, and the rest shrink as before |
#' | Text, a factor, a list, a data frame | An `ebkernel_error` |
#' | No usable row; negative `s`; `s` of the wrong length | The same |
#'
#' For the kernel rule, the prior's mean is the mean estimate of the rows in the
#' fit. A standard error below 1e-300 counts as zero, and one above 1e300 as
#' infinite. Answers follow the units of the data from 1e-150 to 1e150.
#'
#' @section Covariates:
#' The estimators regress `x` on the covariates and an intercept, with weights
#' `1 / s^2`, shrink the residuals, and add the fitted values back. The error in
#' the regression is not carried into the posteriors, so keep the coefficients
#' few beside the rows.
#'
#' * Factors, text and logical columns give groups. The one with most levels may
#'   have any number of them.
#' * A column that the others explain is dropped.
#' * A row that the regression fits exactly, such as the only member of a level,
#'   is left unshrunk.
#' * A row more than 100 robust standard deviations from the regression does
#'   not take part in it.
#' * `predict()` matches columns by name, and refuses a level that is new.
#'
#' @name ebkernel-input
#' @examples
#' x <- c(a = 0.3, b = -1.2, c = NA, d = 4.1, e = 0.8, f = 1e8)
#' coef(ebnm_kernel(x, s = c(1, 1, 1, 0, Inf, 1)))
NULL

# The input of an estimator: the `observed` data or a `sketch`, and what a fit
# records about them.
read_input <- function(x, s, covariates, s_given, need_rows = TRUE) {
  input <- if (inherits(x, "ebnm_sketch")) {
    read_sketch(x, covariates, s_given)
  } else {
    read_data(x, s, covariates)
  }
  if (need_rows) check_usable(input$counts)
  if (!is.null(input$observed)) warn_infinite(input$counts)
  input
}

read_sketch <- function(sketch, covariates, s_given) {
  check_sketch(sketch, "x")
  if (s_given) {
    abort("`s` cannot be given with a sketch. Give it to `ebnm_sketch()`.")
  }
  if (!is.null(covariates)) abort_needs_rows("`covariates`")
  list(
    sketch = sketch, counts = c(sketch$counts, fitted_exactly = 0),
    s_range = sketch_s_range(sketch), s_estimated = FALSE,
    rows = if (length(sketch$layers$bins) == 0) as_rows(sketch$rows)
  )
}

read_data <- function(x, s, covariates) {
  s_estimated <- identical(s, "mad")
  if (is.character(s) && !s_estimated) reject(s, "s", "numeric or \"mad\"")
  observed <- read_observed(x, if (s_estimated) 1 else s, "x")
  regression <- NULL
  exact <- NULL
  if (!is.null(covariates)) {
    fitted <- regress(observed, covariates)
    regression <- fitted$regression
    exact <- fitted$exact
    observed <- with_baseline(observed, fitted$baseline, exact)
  }
  if (s_estimated) observed$s <- estimate_s(observed)
  rows <- observed_rows(observed)
  counts <- c(rows$counts, fitted_exactly = length(exact))
  counts[["missing"]] <- counts[["missing"]] - length(exact)
  list(
    observed = observed, rows = rows, counts = counts, s_range = rows$s_range,
    s_estimated = s_estimated, regression = regression
  )
}

read_observed <- function(x, s, name) {
  if (length(dim(s)) > 1 && length(dim(x)) > 1 && length(s) > 1 &&
        !identical(dim(s), dim(x))) {
    abort("`s` must have the same dimensions as `", name, "`.")
  }
  values <- check_numeric(x, name)
  list(
    x = values,
    s = check_length(check_numeric(s, "s"), "s", length(values), name),
    shape = shape_of(x)
  )
}

# The rows that are shrunk: the residuals if there are covariates.
observed_rows <- function(observed) {
  as_rows(list(
    x = observed$residual %||% observed$x, s = observed$s,
    baseline = observed$baseline
  ))
}

# The attributes that a vector of results takes from `x`; NULL for none.
shape_of <- function(x) {
  dims <- dim(x)
  if (length(dims) > 2 || (length(dims) == 2 && dims[2] != 1)) {
    return(list(dim = dims, dimnames = dimnames(x)))
  }
  labels <- if (is.null(dims)) names(x) else dimnames(x)[[1]]
  if (!is.null(labels)) list(names = labels)
}

with_shape <- function(values, observed) {
  if (!is.null(observed$shape)) attributes(values) <- observed$shape
  values
}

# Columns as a data frame, with row names if the data's names can be those.
as_frame <- function(columns, observed = NULL) {
  n <- length(columns[[1]])
  # R has no data frame this long.
  if (n > .Machine$integer.max) {
    return(columns)
  }
  labels <- observed$shape[["names"]]
  if (is.null(labels) || anyNA(labels) || anyDuplicated(labels) > 0) {
    labels <- .set_row_names(n)
  }
  structure(columns, class = "data.frame", row.names = labels)
}

estimate_s <- function(observed) {
  rows <- observed_rows(observed)
  used <- rows$x[rows_of_kind(rows, "used")]
  if (length(used) == 0) {
    return(1)
  }
  s <- stats::mad(used)
  if (!are_errors(s, 1)) {
    abort(
      "`s = \"mad\"` failed: the median absolute deviation (MAD) is ",
      if (s < 1) "zero, as more than half of the values are equal" else s,
      ". Give `s` as a number."
    )
  }
  s
}

left_out_reasons <- c(
  missing = "with a missing value", infinite_x = "with infinite x",
  zero_s = "with s = 0", infinite_s = "with s = Inf",
  fitted_exactly = "fitted exactly by the covariates"
)

describe_left_out <- function(counts) {
  counts <- counts[names(counts) != "used" & counts > 0]
  toString(paste(whole(counts), left_out_reasons[names(counts)]))
}

check_usable <- function(counts) {
  if (counts[["used"]] == 0) {
    abort(
      "`x` has no usable row: ",
      if (sum(counts) == 0) "it is empty" else describe_left_out(counts),
      ". A fit needs a finite `x` with a finite, positive `s`."
    )
  }
}

warn_infinite <- function(counts) {
  if (counts[["infinite_x"]] > 0) {
    warn(
      "`x` has ", counted(counts[["infinite_x"]], "infinite value"),
      ", left out of the fit and returned unchanged."
    )
  }
}

abort_needs_rows <- function(option) {
  abort(
    option, " needs the rows, which a sketch does not keep. ",
    "Leave it out, or pass the data themselves."
  )
}
