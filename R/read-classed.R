# Classed vectors as plain ones: the one conversion for x, s, df and covariates,
# in fitting and in prediction.

# Missing codes become NA, and labels and units are dropped.
plain_values <- function(value, name) {
  if (inherits(value, "integer64")) {
    need_package("bit64", name)
    return(as.double(value))
  }
  if (inherits(value, c("haven_labelled", "units", "difftime"))) {
    return(as.vector(unclass(without_missing_codes(value))))
  }
  value
}

need_package <- function(package, name) {
  if (!requireNamespace(package, quietly = TRUE)) {
    abort("Reading `", name, "` needs the package ", package, ". Install it.")
  }
}

without_missing_codes <- function(value) {
  codes <- attr(value, "na_values", exact = TRUE)
  ends <- attr(value, "na_range", exact = TRUE)
  if (is.null(codes) && is.null(ends)) {
    return(value)
  }

  bare <- unclass(value)
  declared <- bare %in% codes
  if (!is.null(ends)) declared <- declared | (bare >= ends[1] & bare <= ends[2])
  bare[which(declared)] <- NA
  structure(bare, class = class(value))
}

# An empty vector with the unit of `value`; NULL if it has none.
unit_of <- function(value) {
  if (inherits(value, c("units", "difftime", "Date", "POSIXt"))) {
    if (inherits(value, "POSIXlt")) value <- as.POSIXct(value)
    kept <- intersect(c("units", "tzone", "class"), names(attributes(value)))
    do.call(structure, c(list(numeric()), attributes(value)[kept]))
  }
}

describe_unit <- function(unit) {
  if (is.null(unit)) {
    "no unit"
  } else if (inherits(unit, c("Date", "POSIXt"))) {
    "dates"
  } else {
    paste("the unit", paste(as.character(attr(unit, "units")), collapse = " "))
  }
}

# `value` in the `unit` of what `other` names, and of the same class. A
# `difference`, such as a standard error, ignores the origin of the scale.
in_unit <- function(value, unit, name, other, difference = FALSE) {
  own <- unit_of(value)
  if (identical(own, unit)) {
    return(value)
  }
  if (inherits(own, "units")) need_package("units", name)
  converted <- tryCatch(
    if (difference) {
      convert_unit(value, unit) - convert_unit(zero_in(own), unit)
    } else {
      convert_unit(value, unit)
    },
    error = function(error) {
      abort(
        "`", name, "` has ", describe_unit(own), ", but ", other, " has ",
        describe_unit(unit), ". Give both in units that convert to each other."
      )
    }
  )
  attributes(converted) <- attributes(unit)
  converted
}

zero_in <- function(unit) do.call(structure, c(list(0), attributes(unit)))

# Plain numbers, or an error where the conversion has no single meaning.
convert_unit <- function(value, unit) {
  dates <- c("Date", "POSIXt")
  if (inherits(unit, dates) && inherits(value, dates)) {
    return(convert_date(value, unit))
  }
  if (inherits(unit, "units") && inherits(value, "difftime")) {
    value <- units::as_units(value)
  } else if (inherits(unit, "difftime") && inherits(value, "units")) {
    seconds <- units::set_units(value, "s", mode = "standard")
    value <- as.difftime(as.vector(unclass(seconds)), units = "secs")
  }

  stopifnot(!is.null(unit), inherits(value, class(unit)))
  units(value) <- units(unit)
  as.vector(unclass(value))
}

# A day begins at midnight in the time zone of the times.
convert_date <- function(value, unit) {
  if (inherits(unit, "Date")) {
    time <- as.POSIXlt(value)
    return(as.double(as.Date(time)) +
             (time$hour + (time$min + time$sec / 60) / 60) / 24)
  }
  if (inherits(value, "Date")) {
    value <- as.POSIXct(format(value), tz = attr(unit, "tzone")[1] %||% "")
  }
  as.double(as.POSIXct(value))
}

# Labelled codes as a factor, unless the labels only mark a few values of a
# measurement. `codes` are those of a fit, named by their labels.
labelled_groups <- function(value, codes = NULL) {
  bare <- plain_values(value, "covariates")
  seen <- sort(unique(bare))
  labels <- codes %||% attr(value, "labels", exact = TRUE)
  known <- seen %in% labels
  few <- length(seen) <= most_fixed_levels
  are_groups <- all(known) || (any(known) && few)
  if (is.null(codes) && !are_groups) {
    return(bare)
  }

  labels <- c(labels, stats::setNames(seen[!known], seen[!known]))
  names(labels) <- make.unique(names(labels))
  structure(
    match(bare, labels),
    levels = names(labels), codes = labels, class = "factor"
  )
}

# Vectors are paired by position, so the same names in another order are wrong.
check_same_order <- function(labels, others, name, along) {
  if (length(labels) != length(others) || identical(labels, others)) {
    return(invisible())
  }
  if (mean(others %in% labels) > 0.5 || mean(labels %in% others) > 0.5) {
    abort_at(
      labels != others & (others %in% labels | labels %in% others),
      paste0(
        "`", name, "` has the names of `", along, "` in another order, first"
      ),
      paste0("Put its rows in the order of `names(", along, ")`.")
    )
  }
}

# A data frame's automatic row names, or what is left of them, name nothing.
row_labels <- function(value) {
  labels <- if (is.data.frame(value)) {
    .row_names_info(value, 0L)
  } else if (is.null(dim(value))) {
    names(value)
  } else {
    dimnames(value)[[1]]
  }
  if (is.character(labels)) labels
}

# The numbers that a data frame's rows had before it was sorted or cut, or NULL.
row_numbers <- function(frame) {
  numbers <- attr(frame, "row.names")
  if (is.integer(numbers) && !identical(numbers, seq_along(numbers))) numbers
}
