# Which observation each row of a table is, after it was sorted or cut.

# `numbers` are the row_numbers() of the data that were fitted. The first way of
# matching that finds every row is used: by name, and then by row number.
matching_rows <- function(data, observed, numbers) {
  if (!is.data.frame(data)) reject(data, "data", "a data frame")
  n <- length(observed$x)
  is_complete <- function(at) length(at) == nrow(data) && !anyNA(at)

  is_text <- function(column) is.character(column) || is.factor(column)
  keys <- c(list(row_labels(data)), Filter(is_text, unclass(data)))
  by_name <- lapply(keys, match_once, row_names(observed))
  by_place <- if (nrow(data) == n) seq_len(n)
  by_number <- match(row_numbers(data) %||% by_place, numbers %||% seq_len(n))

  # A copy of x in the data can confirm any way of matching.
  copy <- Find(function(column) is_copy_of(column, observed$x), unclass(data))
  if (!is.null(copy)) {
    joins <- c(by_name, list(by_number, by_place, match_once(copy, observed$x)))
    agrees <- function(at) all(copy == observed$x[at], na.rm = TRUE)
    found <- Find(agrees, Filter(is_complete, joins))
    return(found %||% by_position(data, by_place, uncertain = TRUE))
  }

  # Rows that were only cut, before they were fitted, keep rising numbers.
  numbered <- are_numbered(data, observed, numbers)
  joins <- c(by_name, if (numbered) list(by_number))
  Find(is_complete, joins) %||% by_position(data, by_place, !numbered)
}

# The unit of each row, if `data` holds the records that a fit's call reads.
units_of_records <- function(fit, data, observed) {
  call <- fit[["lookup"]]$calls$x
  of_records <- is.call(call) && endsWith(deparse1(call[[1]]), "from_records")
  unit <- if (of_records) match.call(from_records, call)$unit
  if (is.null(unit) || !all(all.vars(unit) %in% names(data))) {
    return(NULL)
  }

  units <- read_unit(evaluate_in(unit, data, globalenv(), "unit"), nrow(data))
  match(levels(units), row_names(observed))[units]
}

match_once <- function(keys, own) if (!anyDuplicated(own)) match(keys, own)

# Whether the data's row numbers are surely the fit's.
are_numbered <- function(data, observed, numbers) {
  labels <- row_labels(data)
  own <- row_names(observed)
  if (!is.null(labels) && !is.null(own) && !identical(labels, own)) {
    return(FALSE)
  }

  # Sorted rows are, if the fit had `numbers` of its own, or came from limma,
  # whose tables are numbered so.
  !is.unsorted(row_numbers(data)) || !is.null(c(numbers, observed$design))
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

by_position <- function(data, positions, uncertain) {
  if (is.null(positions)) {
    reject(data, "data", "a data frame with a row for each observation")
  }
  if (uncertain) {
    warn(
      "unmatched",
      "The rows of `data` could not be matched to the fit's by name or by row ",
      "number, so they are joined by position. Check that they are in the ",
      "order of `x`, or give both the same names."
    )
  }
  positions
}
