# The calls that find a fit's inputs in its data, and how they are replayed on
# new data. A prediction must use only those data and what the fit learnt.

# Functions that reduce a column to a summary.
summary_functions <- c(
  "mean", "weighted.mean", "median", "sd", "var", "mad", "IQR", "quantile",
  "min", "max", "range", "sum", "length"
)

function_name <- function(call) sub(".*::", "", deparse1(call[[1]]))

# A call with each of its arguments passed through `change`.
with_arguments <- function(call, change) {
  for (k in seq_along(call)[-1]) {
    if (is.call(call[[k]])) call[k] <- list(change(call[[k]]))
  }
  call
}

# The call with its summaries, such as mean(y), replaced by their values in the
# fit's `data`. The centre and the scale of any scale() are fixed too.
frozen_call <- function(call, data, scope) {
  if (!is.call(call) || function_name(call) %in% c("function", "~")) {
    return(call)
  }

  name <- function_name(call)
  if (name %in% c(summary_functions, "scale")) {
    value <- keeping_stream(
      tryCatch(suppressWarnings(eval(call, data, scope)), error = identity)
    )
    if (name != "scale" && is.atomic(value)) {
      return(value)
    }
    if (is.matrix(value)) call <- stats::makepredictcall(value, call)
  }
  with_arguments(call, function(part) frozen_call(part, data, scope))
}

# The column that a call such as d$se, d[["se"]] or d[, "se"] picks, or NULL.
picked_column <- function(call) {
  name <- function_name(call)
  last <- as.list(call)[length(call)]
  by_text <- is.character(last[[1]]) && length(last[[1]]) == 1
  whole_rows <- name == "[" && length(call) == 4 && !nzchar(deparse1(call[[3]]))
  if (name == "$" || (by_text && (name == "[[" || whole_rows))) paste(last)
}

# As all.vars(), without the `se` of d$se.
free_names <- function(call) {
  if (!is.call(call)) {
    return(all.vars(call))
  }

  parts <- as.list(call)[-1]
  if (function_name(call) == "$") parts <- parts[1]
  unlist(lapply(parts, free_names))
}

# The call as it is to be evaluated in new `data`: d$se becomes their own `se`.
rebased_call <- function(call, data) {
  if (!is.call(call)) {
    return(call)
  }

  column <- picked_column(call)
  if (isTRUE(column %in% names(data)) && !all.vars(call)[1] %in% names(data)) {
    return(as.name(column))
  }
  with_arguments(call, function(part) rebased_call(part, data))
}

# Whether a name or a call gives a single value without any data.
is_constant_in <- function(call, scope) {
  value <- tryCatch(eval(call, scope), error = function(error) NULL)
  is.atomic(value) && length(value) == 1
}

# A name as text, if it is neither a column of the `data` nor a constant.
absent_name <- function(symbol, data, scope) {
  name <- as.character(symbol)
  is_column <- name %in% names(data)
  if (nzchar(name) && !is_column && !is_constant_in(symbol, scope)) name
}

# The names in a call that are neither columns of the `data` nor constants.
absent_columns <- function(call, data, scope) {
  if (is.name(call)) {
    return(absent_name(call, data, scope))
  }
  if (!is.call(call) || function_name(call) == "function") {
    return(NULL)
  }

  column <- picked_column(call)
  if (!is.null(column) && !all.vars(call)[1] %in% names(data)) {
    return(if (!is_constant_in(call, scope)) column)
  }
  unique(unlist(lapply(as.list(call)[-1], absent_columns, data, scope)))
}

# This many rows show whether a value depends on the other rows.
rows_for_dependence <- 50

# Functions such as rank() and ave() cannot be replayed, as their value in a row
# depends on the rows that come with it. That shows when one row is repeated.
warn_if_relative <- function(call, data, scope) {
  if (!is.call(call) || nrow(data) == 0) {
    return(invisible())
  }

  at <- seq_len(min(nrow(data), rows_for_dependence))
  columns <- data[intersect(all.vars(call), names(data))]
  value_in <- function(rows) {
    value <- keeping_stream(tryCatch(
      suppressWarnings(eval(call, columns[rows, , drop = FALSE], scope)),
      error = function(error) NULL
    ))
    if (is.numeric(value) && NROW(value) == length(rows)) as.matrix(value)[, 1]
  }

  alone <- value_in(at)
  together <- value_in(c(1, at))[-1]
  if (length(alone) == length(together) &&
        !isTRUE(all.equal(alone, together, check.attributes = FALSE))) {
    warn(
      "relative_column",
      "`", deparse1(call), "` depends on the other rows of `newdata`, so it ",
      "does not mean what it did in the fit. Compute it as a column before ",
      "fitting, and give that column to `predict()`."
    )
  }
}
