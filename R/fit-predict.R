#' Apply a fit to new observations
#'
#' A new observation does not join the fit, so its estimate is the same whatever
#' others come with it. Far outside the data, the kernel rule moves a value
#' towards them by `max_shift` standard errors. Beyond the fitted range of `s`,
#' a prior that changes with `s` is held at its end value.
#'
#' If the fit has covariates, a row whose observation is `NA` gets the mean and
#' the interval of its prior, as for an area that was not sampled. A column that
#' was written as `d$se` is read from `newdata`, and summaries such as `mean(y)`
#' and the constants of `scale(y)` keep the values that they had in the fit.
#'
#' @param object A fit from [ebnm_kernel()] or [ebnm_mixture()].
#' @param newdata Numeric vector, matrix or array of observations, or a table
#'   from the same constructor as in the fit, such as [from_counts()]. Or a data
#'   frame with the columns that the fit took from its `data` or formula, or
#'   else with `x`, `s` and the covariates. Without it, the result is for the
#'   fit's own rows.
#' @param s Numeric: one standard error, or one for each new observation. `NULL`
#'   means the column of `newdata`, or else the fit's own if it had only one.
#' @param ... Must be empty.
#' @param covariates Data frame or matrix with a row for each new observation,
#'   if the fit had covariates and `newdata` lacks them; otherwise `NULL`.
#' @param output Character vector, for a mixture fit: any of `"posterior_mean"`,
#'   `"posterior_sd"`, `"posterior_second_moment"` and `"lfsr"`. `NULL` gives
#'   all but the second moment, as ebnm does.
#' @param level `NULL`, or for a mixture fit a number between 0 and 1: the
#'   probability of an interval, given in the columns `lower` and `upper`.
#' @param df Numeric degrees of freedom of `s`, for a mixture fit. `NULL` works
#'   as it does for `s`.
#' @return A data frame with a row for each new observation and a column `mean`,
#'   or for a mixture fit the columns in `output`.
#' @seealso [ebkernel-fit]; [predict_chunks()] for data larger than memory.
#' @examples
#' set.seed(1)
#' x <- rnorm(1000, sparse_means(1000, 100, 4))
#' predict(ebnm_kernel(x), c(0, 2, 4, 100))
#' predict(ebnm_mixture(x), c(2, 2), s = c(0.5, 2), level = 0.9)
#' @export
predict.ebkernel_fit <- function(object, newdata, s = NULL, ...,
                                 covariates = NULL, output = NULL,
                                 level = NULL, df = NULL) {
  check_dots(...)
  object <- check_fit(object)
  level <- check_level(object, level)
  if (missing(newdata) || is.null(newdata)) {
    if (!is.null(c(s, output, df)) || !is.null(covariates)) abort_no_newdata()
    columns <- c(fitted(object), answers_of(object, NULL, level))
    columns <- with_unsampled_answers(object, columns, level)
    return(as_frame(columns, object$observed))
  }

  columns <- predicted_columns(object, output)
  observed <- read_new_data(object, environment(), parent.frame())
  as_frame(answers_of(object, columns, level, observed), observed)
}

abort_no_newdata <- function() {
  abort("`newdata` is missing. Give the observations to estimate.")
}

check_level <- function(fit, level) {
  if (!is.null(level)) {
    check_mixture_fit(fit, "predict(level = )")
    check_probability(level, "level")
  }
}

predicted_columns <- function(fit, output) {
  offered <- names(posterior_outputs)[if (is_kernel_fit(fit)) 1 else 1:4]
  if (length(output) == 0) output <- setdiff(offered, "posterior_second_moment")
  posterior_columns(check_subset(output, "output", offered))
}

# From the `newdata`, `s`, `df` and `covariates` in a method's `frame`.
read_new_data <- function(fit, frame, caller) {
  newdata <- frame$newdata
  by_name <- !is.null(fit[["lookup"]]$calls$x) &&
    any(all.vars(fit$lookup$calls$x) %in% names(as_plain_frame(newdata)))
  if (!by_name) newdata <- as_estimates(newdata)
  newdata <- as_plain_frame(newdata)
  given <- if (is.data.frame(newdata)) {
    read_new_frame(fit, newdata, frame, caller)
  } else {
    c(list(x = newdata), mget(c("s", "df", "covariates"), frame))
  }

  check_new_table(fit, given)
  measurement <- fit$measurement
  measurement$bounds <- measurement$bounds %||% list()
  observed <- read_observed(
    given$x, given[["s"]] %||% fit$s_range[1], "newdata",
    new_df(fit, given), fit[["unit"]], measurement
  )

  observed$conditional <- observed$conditional %||% given$conditional
  coded <- with_new_covariates(fit, observed, given$covariates, given$x)
  labels <- by_unit(given$labels, given$x, "labels")
  measure_new_rows(fit, with_labels(coded, labels))
}

measure_new_rows <- function(fit, observed) {
  measured <- measure(fit$measurement, with_blank_rows(observed))
  if (!shrinks_residuals(fit)) {
    return(measured)
  }
  with_baseline(measured, fit$regression)
}

check_new_table <- function(fit, given) {
  kind <- fit$measurement$kind
  if (kind_of(given$x) != kind) {
    likelihood <- likelihood_of(fit$measurement)
    abort(
      "`newdata` must hold ", likelihood$description, ", as the fit did. Give ",
      "it as ", likelihood$maker, "."
    )
  }
  if (is_estimates(given$x) || !is.null(given[["s"]]) ||
        has_common_s(fit$s_range) || is_unobserved(given$x)) {
    return(invisible())
  }

  column <- absent_columns(fit[["lookup"]]$calls[["s"]], NULL, baseenv())
  abort(
    "`s` is needed, since the fit has no single standard error. ",
    if (length(column) > 0) {
      paste0("Give `s`, or give `newdata` the column ", quoted(column, "`"))
    } else {
      "Give `s`, or a data frame with a column `s`"
    },
    "."
  )
}

is_unobserved <- function(x) is.atomic(x) && length(x) > 0 && all(is.na(x))

has_estimated_s <- function(fit) !is.null(fit$measurement$variances)

# A table that has no degrees of freedom takes the fit's, as plain values do.
new_df <- function(fit, given) {
  table <- is_estimates(given$x)
  df <- given$df %||% if (table) given$x$df
  if (all(!is.null(df), !table, is_kernel_fit(fit), !has_estimated_s(fit))) {
    abort("`df` cannot be used with the kernel rule. Use `ebnm_mixture()`.")
  }

  own <- unique(fit$measurement$variances$given_df)
  if (is.null(df) && length(own) > 1) {
    if (is_unobserved(given$x)) {
      return(own[1])
    }

    problem <- "`df` is needed, since the fit has no single one."
    if (!table) abort(problem)
    warn("unused_df", problem, " Without it, each `s` is taken as known.")
    return(NULL)
  }
  df %||% own
}

# An argument is looked up in `newdata`. One that is NULL is found there by the
# call that gave it to the fit, or else by its own name.
read_new_frame <- function(fit, data, frame, caller) {
  lookup <- fit[["lookup"]]
  find <- function(call, name, scope) {
    if (any(all.vars(call) %in% names(data))) {
      own <- if (name == "labels") data else prepare_data(data, all.vars(call))
      evaluate_in(call, own, scope, name)
    }
  }

  scope <- if (is.null(lookup$terms)) caller else environment(lookup$terms)
  as_fitted <- function(name, call = lookup$calls[[name]] %||% as.name(name)) {
    call <- rebased_call(call, data)
    if (length(absent_columns(call, data, scope)) == 0) {
      if (name != "labels") warn_if_relative(call, data, scope)
      find(call, name, scope)
    }
  }

  argument <- function(name) {
    call <- do.call(substitute, list(as.name(name), frame))
    find(call, name, caller) %||% frame[[name]]
  }

  x <- as_fitted("x") %||% abort(
    "`newdata` is a data frame without the observations. Give it the column `",
    c(absent_columns(lookup$calls$x, data, scope), "x")[1], "`, which is NA ",
    "in a row that has none, or pass that column alone."
  )
  list(
    x = with_row_names(x, data), s = argument("s") %||% as_fitted("s"),
    conditional = if (is_conditional(fit$measurement)) conditional_in(data, x),
    labels = if (!is.null(lookup$calls$labels)) as_fitted("labels"),
    df = argument("df") %||% if (has_estimated_s(fit)) as_fitted("df"),
    covariates = as_plain_frame(frame$covariates) %||%
      if (!is.null(fit$regression) || has_offset(fit)) {
        as_fitted("covariates", lookup$calls$covariates) %||% data
      }
  )
}

has_offset <- function(fit) !is.null(attr(fit[["lookup"]]$terms, "offset"))

# The new `table` may have several records for each row.
with_new_covariates <- function(fit, observed, covariates, table) {
  wanted <- !is.null(fit$regression) || has_offset(fit)
  if (!wanted && (is.null(covariates) || identical(ncol(covariates), 0L))) {
    return(observed)
  }
  if (!wanted) abort("`covariates` cannot be used, since the fit has none.")
  if (is.null(covariates)) {
    abort("`covariates` is needed, since the fit has them.")
  }
  if (!is.null(fit[["lookup"]]$terms)) {
    data <- as.data.frame(covariates)
    found <- new_formula_covariates(fit$lookup, data, table)
    covariates <- found$covariates
    observed$known_part <- found$known_part
  } else if (is.data.frame(covariates)) {
    needed <- outer(names(fit$regression$terms), names(covariates), startsWith)
    unnamed <- !nzchar(names(covariates))
    if (any(needed)) covariates <- covariates[colSums(needed) > 0 | unnamed]
    covariates <- by_unit(covariates, table, "covariates")
  }

  if (is.null(fit$regression)) {
    return(observed)
  }

  with_covariates(
    observed, covariates, "newdata", fit$regression$terms
  )$observed
}
