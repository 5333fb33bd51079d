#' What each input gets
#'
#' [ebnm_kernel()], [ebnm_mixture()], [ebnm_sketch()] and `predict()` check
#' their input in one shared step.
#'
#' | Input | Result |
#' |---|---|
#' | Integer, one-column matrix, 1-d array, time series | As the plain vector |
#' | Names, even duplicated or missing | Kept by `coef()` and `residuals()` |
#' | Matrix or array | One pooled fit; elements are named as `row:column` |
#' | `NA` or `NaN` in any input | `NA`; left out of the fit |
#' | Infinite `x` | Returned as is; left out, with one warning |
#' | `s = 0` | The estimate is `x` and its sd 0; left out |
#' | `s = Inf` | The prior's mean; left out |
#' | A far outlier | It stays, and the rest shrink as before |
#' | A few rows with a huge `s` | About the prior's mean |
#' | Labelled data (haven) | Missing codes are `NA`; labelled codes are groups |
#' | `integer64`, `units`, `difftime` | Plain numbers, in the unit of `x` |
#' | Text, a factor, a list, a data frame | An `ebkernel_error` |
#' | The same names in another order; units that do not convert | The same |
#' | No usable row; negative `s`; `s` of the wrong length | The same |
#'
#' For the kernel rule, the prior's mean is the mean estimate of the rows in the
#' fit. A standard error below 1e-300 counts as zero, and one above 1e300 as
#' infinite. Answers follow the units of the data from 1e-150 to 1e150.
#' [ebkernel-diagnostics] lists the warnings that messy tables get.
#'
#' To skip the groups that have no usable row, as within `dplyr::mutate()`, use
#' `if (all(is.na(x))) NA_real_ else coef(ebnm_mixture(x, s))`, or catch the
#' error's class, `ebkernel_no_rows`.
#'
#' @section Covariates:
#' Give them in a formula or as `covariates`. The kernel rule shrinks towards a
#' regression on them. For [ebnm_mixture()] they may also change the prior's
#' scale and its share of zeros. In that regression, a row is weighted by one
#' over the sum of its error's variance and the prior's.
#'
#' * Factors, text and logical columns give groups. Two levels, or up to 12 with
#'   five rows or more each, get a coefficient each. The levels of any other
#'   factor are shrunk, as random effects are.
#' * An `offset()` is a known part of each value, or of its log or log odds.
#' * The limits are 500 columns, and two million levels in a factor. With more
#'   than 24 columns, they change only the prior's location.
#' * A column that those before it explain is dropped, and an identifier is an
#'   error. An infinite value is ignored in a row that is left out of the fit.
#' * A row more than 100 robust standard deviations from the regression does
#'   not take part in it.
#' * `predict()` matches columns by name, converts units, dates and times to
#'   those of the fit. A new level of a shrunken factor has an effect of zero,
#'   and a prior that is wider by the levels' variance. In other factors a new
#'   level is an error.
#'
#' @name ebkernel-input
#' @seealso [ebkernel-diagnostics] for the warnings.
#' @examples
#' x <- c(a = 0.3, b = -1.2, c = NA, d = 4.1, e = 0.8, f = 1e8)
#' coef(ebnm_kernel(x, s = c(1, 1, 1, 0, Inf, 1)))
NULL

# The user's table:
# * `source`: "rows", or "sketch" if the `observed` data are a sketch's points;
# * `kind`: one of table_kinds();
# * `rows`: the observed data for the core, with their `counts` and `s_range`;
# * `s_estimated`: whether s is to be the MAD;
# * `unit`, `terms`, `lookup`: the unit of x, how its covariates are encoded,
#   and how its columns are found in new data;
# * `maker`, `warnings`: any package that made it, and what looks wrong with it.
# read_table() adds the `sample` that some likelihoods keep, and measure_table()
# the `rounding` of x.
new_table <- function(source, kind, observed, rows = raw_rows(observed),
                      counts = rows$counts, s_range = rows$s_range,
                      s_estimated = FALSE, unit = NULL, terms = NULL,
                      lookup = NULL, maker = NULL, warnings = NULL) {
  stopifnot(source %in% c("rows", "sketch"), kind %in% table_kinds())
  validate_observed(observed)
  as.list(environment())
}

# The table, from the value of read_arguments(). A `given` prior may have its
# own terms for the covariates, and its own bounds.
read_table <- function(arguments, s_given, given = NULL) {
  if (s_given && is_estimates(arguments$x)) {
    abort("`s` cannot be given, since this `x` has its own standard errors.")
  }

  table <- if (inherits(arguments$x, "ebnm_sketch")) {
    read_sketch(arguments, s_given)
  } else {
    read_data(arguments, s_given, given$terms, given$measurement)
  }

  table$sample <- likelihood_of(table)$sample(table$rows)
  table
}

kind_of <- function(x) {
  if (inherits(x, "ebnm_sketch")) {
    return(sketch_kind(x))
  }
  if (is_estimates(x)) x$kind else "estimates"
}

read_sketch <- function(arguments, s_given) {
  sketch <- arguments$x
  check_sketch(sketch, "x")
  if (s_given) {
    abort("`s` cannot be given with a sketch. Give it to `ebnm_sketch()`.")
  }

  for (name in c("covariates", "labels")) {
    if (!is.null(arguments[[name]])) abort_needs_rows(quoted(name, "`"))
  }

  if (length(arguments$df) > 1) abort_needs_rows("A `df` for each row")
  binned <- length(sketch$layers$bins) > 0
  observed <- if (binned) sketch_points(sketch) else sketch$rows
  kind <- sketch_kind(sketch)
  observed <- likelihood_of(list(kind = kind))$from_bins(observed)
  if (!is.null(observed$error_ratio)) {
    base <- c(observed, shared_s = sketch$shared_s)
    observed <- c(observed[c("x", "s")], list(supplied = base))
  }

  observed$df <- read_df(arguments$df, 1, "x") %||% sketch$df
  observed$bounds <- sketch$bounds
  observed$of_counts <- sketch$of_counts
  if (!is.null(sketch$conditional)) {
    observed$conditional <- c(sketch$conditional, shared_s = sketch$shared_s)
  }

  new_table(
    "sketch", kind, observed,
    counts = sketch$counts, s_range = sketch_s_range(sketch),
    unit = sketch$unit, maker = sketch$maker, warnings = sketch$warnings
  )
}

read_data <- function(arguments, s_given, terms, measurement = NULL) {
  s <- arguments$s
  s_estimated <- identical(s, "mad")
  if (is.character(s) && !s_estimated) abort_s_as_text(s)
  if (s_estimated) s <- 1
  x <- arguments$x
  observed <- read_observed(x, s, "x", arguments$df, NULL, measurement)
  observed$conditional <- observed$conditional %||% arguments$conditional

  coded <- NULL
  if (!is.null(arguments$covariates) && NCOL(arguments$covariates) > 0) {
    covariates <- by_unit(arguments$covariates, x, "covariates")
    coded <- with_covariates(observed, covariates, "x", terms)
    observed <- coded$observed
  }

  observed <- with_labels(observed, by_unit(arguments$labels, x, "labels"))

  observed$known_part <- arguments$known_part
  if (anyNA(arguments$known_part)) {
    lacking <- which(is.na(arguments$known_part))
    observed$incomplete <- union(observed$incomplete, lacking)
  }

  observed <- with_shared_errors(observed)

  own <- if (is_estimates(x)) x
  records <- if (all(!s_given, is.null(own), identical(s, 1))) {
    raw_records_warning(observed$x, coded$columns)
  }
  new_table(
    "rows", kind_of(arguments$x), observed,
    s_estimated = s_estimated, unit = unit_of(arguments$x), terms = coded$terms,
    lookup = arguments$lookup, maker = own$maker,
    warnings = c(arguments$warnings, own$warnings, coded$warnings, records)
  )
}

abort_s_as_text <- function(s) {
  is_name <- length(s) == 1 && is.na(suppressWarnings(as.double(s)))
  abort(
    "`s` must be numeric or \"mad\", not ", describe(s), ". ",
    if (is_name) {
      "To use a column of `data`, write its name without quotes."
    } else {
      "Convert it with `as.numeric()`."
    }
  )
}

left_out_reasons <- c(
  missing = "with a missing value", infinite_x = "with infinite x",
  zero_s = "with s = 0", infinite_s = "with s = Inf",
  fitted_exactly = "fitted exactly by the covariates",
  heaped = "tied at one value"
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
      ". A fit needs a finite `x` with a finite, positive `s`. To skip such ",
      "a group, use `if (all(is.na(x))) NA_real_ else coef(...)`.",
      kind = "no_rows"
    )
  }
}

warn_infinite <- function(counts) {
  if (counts[["infinite_x"]] > 0) {
    warn(
      "infinite_x",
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
