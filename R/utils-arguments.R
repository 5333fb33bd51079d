# Checks of options. Each returns the value in the form that the code expects.

reject <- function(value, name, expected) {
  abort("`", name, "` must be ", expected, ", not ", describe(value), ".")
}

# `...` exists so that later arguments are named in full; it takes nothing.
check_dots <- function(...) {
  if (...length() == 0) {
    return(invisible())
  }

  given <- setdiff(...names(), c("", NA))
  known <- setdiff(names(formals(sys.function(sys.parent()))), "...")
  if (length(given) == 0) check_not_frame(parent.frame()[["x"]])
  abort(
    if (length(given) > 0) {
      paste0("Unknown argument ", quoted(given, "`"), ". ")
    } else {
      "Too many unnamed arguments. "
    },
    "Name each option in full; the arguments are ",
    toString(paste0("`", known, "`")), "."
  )
}

# As in a pipe, or in `ebnm_mixture(table, x, s)`.
check_not_frame <- function(x) {
  if (is.data.frame(x) && !is_escalc(x)) {
    abort(
      "`x` must be numeric, not a data frame. Give the table as `data` and ",
      "name one column, as in `ebnm_mixture(x, s, data = table)`, or use ",
      "`as.matrix()` to pool all its columns."
    )
  }
}

is_flag <- function(value) isTRUE(value) || isFALSE(value)

check_flag <- function(value, name) {
  if (!is_flag(value)) reject(value, name, "TRUE or FALSE")
  isTRUE(value)
}

is_number <- function(value, low = -Inf, high = Inf) {
  is.numeric(value) && length(value) == 1 && !is.na(value) &&
    value >= low && value <= high
}

check_number <- function(value, name, low, high, expected) {
  if (!is_number(value, low, high)) reject(value, name, expected)
  as.double(value)
}

check_probability <- function(value, name) {
  check_number(value, name, 0, 1, "a number from 0 to 1")
}

check_probabilities <- function(probs) {
  probs <- check_finite(probs, "probs")
  abort_at(
    probs < 0 | probs > 1, "`probs` is outside [0, 1]", "Give probabilities."
  )
  probs
}

check_count <- function(value, name, low = 1, high = 2^52) {
  if (!is_number(value, low, high) || value != round(value)) {
    reject(value, name, paste(
      "a whole number from", whole(low),
      if (high < 2^52) paste("to", whole(high)) else "up"
    ))
  }
  as.double(value)
}

check_choice <- function(value, name, choices) {
  if (identical(value, choices)) {
    return(choices[1])
  }
  if (!is.character(value) || length(value) != 1 || !value %in% choices) {
    reject(value, name, paste("one of", quoted(choices)))
  }
  value
}

check_subset <- function(value, name, choices) {
  if (!is.null(value) && !is.character(value)) {
    reject(value, name, paste("any of", quoted(choices)))
  }

  unknown <- setdiff(value, choices)
  if (length(unknown) > 0) {
    reject(unknown[1], name, paste("any of", quoted(choices)))
  }
  intersect(choices, value)
}

check_function <- function(value, name) {
  if (!is.function(value)) reject(value, name, "a function")
  value
}

# Numbers without attributes. A plain double vector is not copied.
check_numeric <- function(value, name) {
  if (is.object(value)) value <- plain_values(value, name)
  if (!is.numeric(value) && !(is.logical(value) && all(is.na(value)))) {
    remedy <- if (is.null(value)) {
      "Check the spelling of any column's name."
    } else if (inherits(value, "ebkernel_fit")) {
      "That is a fit. Give the values themselves; `coef()` gives its estimates."
    } else if (is.data.frame(value)) {
      "Pass one column, or use `as.matrix()` to pool them all."
    } else if (is.list(value)) {
      "Use `unlist()` to pool its elements."
    } else {
      "Convert it with `as.numeric()`, after `as.character()` for a factor."
    }
    abort("`", name, "` must be numeric, not ", describe(value), ". ", remedy)
  }
  if (is.object(value) || !is.double(value)) value <- as.double(value)
  if (!is.null(attributes(value))) attributes(value) <- NULL
  value
}

check_finite <- function(value, name) {
  value <- check_numeric(value, name)
  if (length(value) == 0) {
    abort("`", name, "` is empty. Give at least one value.")
  }
  if (!is.finite(sum(value))) {
    abort_at(
      !is.finite(value), paste0("`", name, "` is missing or infinite"),
      "Remove or replace those values."
    )
  }
  value
}

check_not_negative <- function(value, name, remedy) {
  abort_at(value < 0, paste0("`", name, "` is negative"), remedy)
  value
}

check_length <- function(value, name, n, along, recycled = TRUE) {
  if (length(value) != n && !(recycled && length(value) == 1)) {
    abort(
      "`", name, "` has length ", whole(length(value)), ", but `", along,
      "` has length ", whole(n), ". Give ", if (recycled) "one value, or ",
      "one for each element of `", along, "`."
    )
  }
  value
}
