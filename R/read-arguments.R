# The arguments that hold data, which may be looked up in `data`.

# The values of the arguments that hold data, and a `lookup` that finds the same
# things in new data. `frame` is the estimator's, and `caller` its caller.
read_arguments <- function(frame, caller) {
  whole <- as_plain_frame(frame$data)
  if (!is.list(whole %||% list())) reject(whole, "data", "a data frame")
  s_given <- !eval(quote(missing(s)), frame)

  calls <- argument_calls(frame, whole)
  variables <- unlist(lapply(calls, all.vars))
  numeric <- unlist(lapply(calls[names(calls) != "labels"], all.vars))
  data <- if (!is.null(whole)) prepare_data(whole, numeric)
  values <- Map(function(call, name) {
    own <- if (name == "labels") whole else data
    argument_value(call, name, own, frame, caller)
  }, calls, names(calls))

  formula <- inherits(values$x, "formula")
  if (formula || !is.null(data)) {
    frozen <- lapply(Filter(is.language, calls), frozen_call, data, caller)
    values$lookup <- list(calls = Filter(is.language, frozen))
    if (formula) values <- read_formula(values, whole)
    values$x <- with_row_names(values$x, data)

    found <- intersect(c(variables, all.vars(values$lookup$terms)), names(data))
    values$lookup$units <- lapply(data[found], unit_of)
    values$lookup$numbers <- row_numbers(whole)
    values$lookup$groups <- setdiff(names(attr(whole, "groups")), ".rows")
  }

  own <- if (is_escalc(whole)) lapply(escalc_columns(whole), as.name)
  if (!s_given) values <- with_own_errors(values, whole, own)
  values$conditional <- conditional_in(whole, values$x)
  values$warnings <- c(
    values$warnings, argument_mistakes(values, calls),
    if (!s_given) unused_s_warning(values, calls, data, caller),
    moderated_warning(values, calls),
    variance_mistake(calls[["s"]], own[[2]]),
    shrunk_warning(frame$data, all.vars(calls[["s"]]))
  )
  values
}

# The code that the user wrote for each such argument.
argument_calls <- function(frame, data) {
  names <- intersect(c("x", "s", "covariates", "labels", "df"), names(frame))
  lapply(stats::setNames(nm = names), function(name) {
    call <- do.call(substitute, list(as.name(name), frame))
    if (name == "labels") as_column(call, data) else call
  })
}

# An argument is evaluated in `data` only if it names one of its columns.
argument_value <- function(call, name, data, frame, caller) {
  value <- if (any(free_names(call) %in% names(data))) {
    evaluate_in(call, data, caller, name)
  } else {
    frame[[name]]
  }

  if (name != "x") {
    return(as_plain_frame(value))
  }

  check_not_frame(value)
  as_estimates(value)
}

# The estimates in one of metafor's tables come with their variances. `own`
# names those two columns.
with_own_errors <- function(values, data, own) {
  if (!is.null(own) && identical(values$lookup$calls$x, own[[1]])) {
    values$lookup$calls$s <- call("sqrt", own[[2]])
    values$s <- evaluate_in(values$lookup$calls$s, data, baseenv(), "s")
  }
  values
}

# A string that names a column stands for it.
as_column <- function(call, data) {
  named <- is.character(call) && isTRUE(call %in% names(data))
  if (named) as.name(call) else call
}

evaluate_in <- function(call, data, scope, name) {
  tryCatch(eval(call, data, scope), error = function(error) {
    abort("`", name, "` could not be evaluated: ", conditionMessage(error))
  })
}

# Missing codes and units are dealt with before any formula transforms a column.
prepare_data <- function(data, variables, units = NULL) {
  for (name in intersect(variables, names(data))) {
    column <- data[[name]]
    if (!is.object(column)) next
    column <- without_missing_codes(column)
    if (inherits(column, "integer64")) column <- plain_values(column, name)
    if (!is.null(units[[name]]) && !is.null(unit_of(column))) {
      column <- in_unit(column, units[[name]], name, "the fit's column")
    }
    data[[name]] <- column
  }
  data
}

with_row_names <- function(x, data) {
  labels <- if (is.data.frame(data)) row_labels(data)
  if (is_estimates(x)) {
    if (is.null(x$shape) && length(labels) == length(x$x)) {
      x$shape <- list(names = labels)
    }
  } else if (is.null(row_labels(x)) && length(labels) == length(x)) {
    names(x) <- labels
  }
  x
}
