# Errors, warnings and the pieces of their messages.

abort <- function(..., kind = NULL) {
  classes <- paste0("ebkernel_", c(kind, "error"))
  stop(errorCondition(paste0(...), class = classes))
}

# Each `kind` has its own class, and an entry in help("ebkernel-diagnostics").
warn <- function(kind, ...) {
  classes <- paste0("ebkernel_", c(kind, "warning"))
  warning(warningCondition(paste0(...), class = classes))
}

warn_each <- function(warnings) {
  for (kind in names(warnings)) warn(kind, warnings[[kind]])
}

# Stops if any of `bad` is TRUE, naming the first ten such positions.
abort_at <- function(bad, problem, remedy, noun = "position") {
  at <- which(bad)
  if (length(at) > 0) {
    place <- paste0(if (noun == "row") " in " else " at ", noun)
    abort(
      problem, place, if (length(at) > 1) "s", " ", first_ten(whole(at, "")),
      ". ", remedy
    )
  }
}

first_ten <- function(items) {
  more <- length(items) - 10
  paste0(
    toString(utils::head(items, 10)),
    if (more > 0) paste(" and", whole(more), "more")
  )
}

whole <- function(n, mark = ",") {
  formatC(n, format = "f", digits = 0, big.mark = mark)
}

counted <- function(n, noun) {
  paste0(whole(n), " ", noun, if (n != 1) "s")
}

quoted <- function(words, mark = "\"") {
  first_ten(paste0(mark, words, mark))
}

# What a rejected value is, for the end of "must be ..., not ...".
describe <- function(value) {
  if (is.null(value)) {
    "NULL"
  } else if (is.data.frame(value)) {
    "a data frame"
  } else if (is.object(value) || !is.vector(c(value)) || is.function(value)) {
    paste0("an object of class \"", class(value)[1], "\"")
  } else if (is.list(value)) {
    "a list"
  } else if (length(value) == 1) {
    deparse(as.vector(value))[1]
  } else {
    paste(counted(length(value), paste(mode(value), "value")))
  }
}

`%||%` <- function(value, default) if (is.null(value)) default else value
