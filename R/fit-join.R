# Which observation each row of a table is, after it was sorted or cut.

# `numbers` are the row_numbers() of the data that were fitted.
matching_rows <- function(data, observed, numbers) {
  if (!is.data.frame(data)) reject(data, "data", "a data frame")
  n <- length(observed$x)
  own <- row_names(observed)
  is_text <- function(column) is.character(column) || is.factor(column)
  keys <- c(list(row_labels(data)), Filter(is_text, unclass(data)))
  is_whole <- function(at) length(at) == nrow(data) && !anyNA(at)
  by_name <- Filter(is_whole, if (!anyDuplicated(own)) lapply(keys, match, own))
  by_place <- if (nrow(data) == n) seq_len(n)
  by_number <- match(row_numbers(data) %||% by_place, numbers %||% seq_len(n))
  joins <- Filter(is_whole, c(by_name, list(by_number, by_place)))
  copy <- Find(function(column) is_copy_of(column, observed$x), unclass(data))
  if (!is.null(copy)) {
    agrees <- function(at) all(copy == observed$x[at], na.rm = TRUE)
    by_value <- if (!anyDuplicated(observed$x)) list(match(copy, observed$x))
    at <- Find(agrees, c(joins, Filter(is_whole, by_value)))
    return(at %||% by_position(data, by_place))
  }
  # Rows that were only cut, before they were fitted, keep rising numbers.
  sorted <- is.unsorted(row_numbers(data))
  numbered <- !sorted || !is.null(numbers) || !is.null(observed$design)
  if (length(by_name) > 0) {
    by_name[[1]]
  } else if (!is.null(row_labels(data)) && !is.null(own) &&
               !identical(row_labels(data), own)) {
    by_position(data, by_place)
  } else if (is_whole(by_number) && numbered) {
    by_number
  } else {
    by_position(data, by_place, sorted)
  }
}

# Whether a column holds values of x, and enough to tell rows apart.
is_copy_of <- function(column, x) {
  if (!is.double(column) || !is.null(dim(column))) {
    return(FALSE)
  }
  values <- as.vector(unclass(column))
  values <- values[!is.na(values)]
  distinct <- length(unique(values))
  distinct > max(length(values) / 2, 2) && mean(values %in% x) > 0.9
}

by_position <- function(data, positions, doubtful = TRUE) {
  if (is.null(positions)) {
    reject(data, "data", "a data frame with a row for each observation")
  }
  if (doubtful) {
    warn(
      "unmatched",
      "The rows of `data` could not be matched to the fit's by name or by row ",
      "number, so they are joined by position. Check that they are in the ",
      "order of `x`, or give both the same names."
    )
  }
  positions
}
