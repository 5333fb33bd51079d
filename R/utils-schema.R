# A schema is a test of one value, or a named list of schemas for the fields of
# a list. A field that it does not name is not looked at.

conforms <- function(value, schema) {
  if (is.function(schema)) {
    return(isTRUE(schema(value)))
  }
  if (!is.list(value)) {
    return(FALSE)
  }

  fields <- names(schema)
  for (k in seq_along(schema)) {
    if (!conforms(.subset2(value, fields[k]), schema[[k]])) {
      return(FALSE)
    }
  }
  TRUE
}

# Doubles with no missing value, and one of these lengths.
numbers <- function(sizes = NULL, low = -Inf, high = Inf, finite = TRUE) {
  if (finite) low <- max(low, -.Machine$double.xmax)
  if (finite) high <- min(high, .Machine$double.xmax)
  function(value) {
    doubles(sizes %||% length(value))(value) &&
      min(value, high) >= low && max(value, low) <= high
  }
}

# Doubles of any value.
doubles <- function(sizes) {
  function(value) is.double(value) && length(value) %in% sizes
}

# Standard errors of rows that can take part in a fit.
usable_s <- function(sizes) numbers(sizes, cpp_s_limits()[1], cpp_s_limits()[2])

one_of <- function(choices) function(value) value %in% choices

optional <- function(schema) {
  function(value) is.null(value) || conforms(value, schema)
}

list_of <- function(schema) {
  function(values) all(vapply(values, conforms, TRUE, schema))
}

# The same schema for each of these fields.
alike <- function(names, schema) {
  schemas <- rep(list(schema), length(names))
  names(schemas) <- names
  schemas
}
