# Calls that run, but are probably not what the user meant. Each gets a warning.

# From the values of the estimator's arguments and the `calls` that gave them.
argument_mistakes <- function(values, calls) {
  absent <- names(Filter(is_column_call, calls))
  absent <- absent[vapply(values[absent], is.null, TRUE)]
  for (name in intersect(absent, c("x", "s"))) {
    abort(
      "`", name, "` must be numeric, not NULL: `", deparse1(calls[[name]]),
      "` names no column. Check its spelling."
    )
  }

  if (length(absent) > 0) {
    c(null_argument = paste0(
      "`", absent[1], "` is NULL, since `", deparse1(calls[[absent[1]]]),
      "` names no column, so the fit goes without it. Check its spelling."
    ))
  }
}

# The usual names of standard errors and of variances, in lower case and with
# only their letters.
usual_s_names <- c(
  "s", "se", "sei", "sem", "sebeta", "betase", "stderr", "stderror",
  "standarderror", "lfcse", "sete"
)
usual_variance_names <- "vi"

# For a call that gave no s. The table is its `data`, or else the one that x was
# picked from.
unused_s_warning <- function(values, calls, data, caller) {
  if (!is.numeric(values$x) || !identical(values$s, 1)) {
    return(NULL)
  }

  response <- values$lookup$terms[[2]] %||% calls$x
  columns <- names(data %||% source_table(response, caller))
  columns <- setdiff(columns, c(all.vars(calls$x), all.vars(calls$covariates)))
  bare_names <- gsub("[^a-z]", "", tolower(columns))

  written <- vapply(lapply(columns, as.name), deparse1, "", backtick = TRUE)
  remedies <- c(
    written[bare_names %in% usual_s_names],
    sprintf("sqrt(%s)", written[bare_names %in% usual_variance_names]),
    if (!is.null(attr(values$x, "measure"))) "sqrt(vi)"
  )
  if (length(remedies) > 0) {
    c(unused_s = paste0(
      "`s` was not given, so it is 1, although the table has a column of ",
      "errors. To use that column, give s = ", remedies[1], "."
    ))
  }
}

# The data frame `d` in a call such as -d$yi, or NULL.
source_table <- function(call, scope) {
  if (!is.call(call)) {
    return(NULL)
  }
  if (is.null(picked_column(call))) {
    signed <- function_name(call) %in% c("-", "(") && length(call) == 2
    return(if (signed) source_table(call[[2]], scope))
  }

  table <- if (is.name(call[[2]])) get0(as.character(call[[2]]), scope)
  if (is.data.frame(table)) table
}

# limma's topTable() holds moderated t statistics and limits. They have
# `df.total` degrees of freedom, which the table does not show.
moderated_warning <- function(values, calls) {
  names <- unlist(lapply(calls[c("x", "s")], all.vars))
  moderated <- "logFC" %in% names && any(c("t", "CI.L") %in% names)
  df <- if (is_estimates(values$x)) values$x$df
  if (moderated && is.null(df) && all(values$df == Inf, na.rm = TRUE)) {
    c(moderated_already = paste(
      "These look like columns of limma's `topTable()`, whose variances are",
      "moderated already, and whose errors are not normal. Give the fit",
      "itself, as in `ebnm_mixture(fit[, 2])`."
    ))
  }
}

# metafor's functions take the variance, which it calls `vi` or its `own` name.
variance_mistake <- function(call, own) {
  column <- if (is_column_call(call)) call[[3]] else call
  named <- is.name(column) || (is.character(column) && length(column) == 1)
  if (named && paste(column) %in% paste(c("vi", own))) {
    c(variance_as_s = paste0(
      "`s` is `", column, "`, which holds variances, but it must hold ",
      "standard errors. Give `sqrt(", deparse1(call), ")`."
    ))
  }
}

is_column_call <- function(call) {
  is.call(call) && is.name(call[[1]]) &&
    as.character(call[[1]]) %in% c("$", "[[")
}

# As glm() takes a binomial response.
two_column_mistake <- function(response) {
  counts <- is.matrix(response) && ncol(response) == 2 && is.numeric(response)
  if (counts && all(response == abs(round(response)), na.rm = TRUE)) {
    c(counts = paste(
      "The left of the formula has two columns of counts, which are pooled as",
      "separate estimates. For events out of trials, write",
      "`from_counts(events, trials)` there."
    ))
  }
}

# From the table's values. `learnt` is from find_scale().
mistake_warnings <- function(table, learnt, misfit) {
  rows <- table$rows
  if (table$kind != "estimates" || rows$counts[["used"]] < least_rows_for_s) {
    return(NULL)
  }

  c(
    counts = if (is.null(table$observed$df)) zero_count_mistake(rows),
    ratios = if (is.null(learnt) && length(misfit) == 0) ratio_mistake(rows)
  )
}

zero_count_mistake <- function(rows) {
  if (rows$counts[["zero_s"]] == 0) {
    return(NULL)
  }

  exact <- rows$x[rows_of_kind(rows, "zero_s")]
  ends <- range(rows$x, na.rm = TRUE)
  if (ends[1] >= 0 && all(exact %in% c(0, intersect(ends[2], c(1, 100))))) {
    paste0(
      "`s` is 0 in ", counted(length(exact), "row"), ", as it is for a rate ",
      "with no events or all events. Such a row is taken as known exactly, ",
      "and its interval has no width. For rates, use `from_counts()`."
    )
  }
}

# Ratios are positive, and most lie within about one log standard error of 1.
ratio_mistake <- function(rows) {
  first <- rows$x[spaced(length(rows$x), 100)]
  if (!isTRUE(all(first > 0, na.rm = TRUE))) {
    return(NULL)
  }

  at <- typical_positions(rows)
  s <- values_at(rows$s, at)
  z <- log(pmax(rows$x[at], 0)) / s
  near_one <- mean(abs(z) < 1) > 0.5 && abs(stats::median(z)) < 0.3
  if (near_one && all(z > -Inf) && !has_common_s(rows$s_range)) {
    paste(
      "`x` is positive and centred on 1, so these look like ratios. Every row",
      "is then compared with 0, and not with 1. Give `log(x)` with the",
      "standard error of the log, or use `from_limits(ratio = TRUE)`."
    )
  }
}
