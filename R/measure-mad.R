# The common standard error that `s = "mad"` asks for.

mad_of <- function(table, observed) {
  rows <- raw_rows(observed)
  used <- rows_of_kind(rows, "used")
  if (length(used) == 0) {
    return(1)
  }

  values <- rows$x[used]
  if (!is.null(table$terms)) {
    # An s well below the spread leaves the whole variance to be estimated.
    observed$s <- robust_sd(unique(values)) / 100
    rows <- raw_rows(observed)
    model <- fit_location(rows, table$terms, Inf)$model
    values <- values - cpp_locations(model, rows, FALSE, 1L)$location[used]
  }
  robust_sd(values)
}

robust_sd <- function(values) {
  s <- stats::mad(values)
  if (!conforms(s, usable_s(1))) {
    abort(
      "`s = \"mad\"` failed: the median absolute deviation (MAD) is ",
      if (s < 1) "zero, as more than half of the values are equal" else s,
      ". Give `s` as a number."
    )
  }
  s
}
