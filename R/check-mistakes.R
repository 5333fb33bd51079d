# Calls that run, but are probably not what the user meant. Each gets a warning.

# From the values of the estimator's arguments and the `calls` that gave them.
argument_mistakes <- function(values, calls, data, s_given) {
  absent <- names(Filter(is_column_call, calls))
  absent <- absent[vapply(values[absent], is.null, TRUE)]
  for (name in intersect(absent, c("x", "s"))) {
    abort(
      "`", name, "` must be numeric, not NULL: `", deparse1(calls[[name]]),
      "` names no column. Check its spelling."
    )
  }

  unused <- if (!s_given && is.numeric(values$x) && identical(values$s, 1)) {
    names(data)[tolower(names(data)) %in% usual_s_names]
  }

  unused <- setdiff(unused, c(all.vars(calls$x), all.vars(calls$covariates)))
  c(
    null_argument = if (length(absent) > 0) {
      paste0(
        "`", absent[1], "` is NULL, since `", deparse1(calls[[absent[1]]]),
        "` names no column, so the fit goes without it. Check its spelling."
      )
    },
    unused_s = if (length(unused) > 0) {
      paste0(
        "`s` was not given, so it is 1, although `data` has the column `",
        unused[1], "`. To use that column, give `s = ", unused[1], "`."
      )
    }
  )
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

usual_s_names <- c("s", "se", "sei", "std.error", "stderr", "lfcse")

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
