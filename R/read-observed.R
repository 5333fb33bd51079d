# The user's x, s and df, as the observed data of R/data-observed.R.

# Values are converted to the `unit` of a fit, if it has one. A constructor's
# table is read as that of the fit's `measurement` was.
read_observed <- function(x, s, name, df = NULL, unit = NULL,
                          measurement = NULL) {
  if (is_estimates(x)) {
    return(read_estimates(x, name, df, measurement))
  }

  check_paired(x, s, name)
  shape <- shape_of(x)
  of_counts <- if (!is.null(measure_of(x))) TRUE
  if (!is.null(unit) && !is.null(unit_of(x))) {
    x <- in_unit(x, unit, name, "the fit")
  }
  if (!is.null(unit_of(s))) {
    along <- paste0("`", name, "`")
    s <- in_unit(s, unit %||% unit_of(x), "s", along, difference = TRUE)
  }

  values <- check_numeric(x, name)
  new_observed(
    x = values,
    s = check_length(check_numeric(s, "s"), "s", length(values), name),
    shape = shape, of_counts = of_counts,
    df = read_df(df, length(values), name, shape)
  )
}

read_estimates <- function(x, name, df, measurement) {
  x <- adjusted_as_fitted(upgraded_estimates(x), measurement)
  bounds <- measurement$bounds
  df <- read_df(df, length(x$x), name, x$shape) %||% x$df
  if (!is.null(df) && likelihood_of(x)$discrete) {
    abort("`df` cannot be given with counts or records, which imply it.")
  }

  # Printed numbers are read again if a fit brings its own bounds, or the df
  # have changed. The bounds of p-values depend on the df.
  if (!is.null(x$printed) && (!is.null(bounds) || !identical(df, x$df))) {
    if (is.null(bounds) && is.null(x$printed[["p"]])) bounds <- x$bounds
    x <- as_printed(x, bounds, df)
  }

  new_observed(
    x$x, x[["s"]], x$shape,
    supplied = x$supplied, df = df, design = x$design, range = x$range,
    adjustment = x$adjustment, conditional = x$conditional,
    of_counts = x$of_counts, controls = x$controls,
    annotation = if (length(x$annotation) > 0) x$annotation,
    bounds = if (length(x$bounds) > 0) x$bounds
  )
}

check_paired <- function(x, s, name, other = "s") {
  if (length(s) == 1) {
    return(invisible())
  }
  if (length(dim(s)) > 1 && length(dim(x)) > 1) {
    if (!identical(dim(s), dim(x))) {
      abort("`", other, "` must have the same dimensions as `", name, "`.")
    }
    check_same_order(colnames(x), colnames(s), other, name)
  }
  check_same_order(row_labels(x), row_labels(s), other, name)
}

# NULL where every s is known.
read_df <- function(df, n, along, shape = NULL) {
  if (is.null(df) || identical(df, Inf)) {
    return(NULL)
  }

  check_same_order(shape[["names"]], row_labels(df), "df", along)
  df <- by_margin(check_numeric(df, "df"), row_labels(df), shape)
  check_length(df, "df", n, along)
  check_not_negative(df, "df", "Give degrees of freedom, or Inf for a known s.")
  if (!isTRUE(all(df == Inf))) df
}

# Values for each row of a matrix, or for each column, if only one of those
# fits.
by_margin <- function(values, labels, shape) {
  dims <- shape[["dim"]]
  fits <- which(dims == length(values))
  if (length(fits) > 1) {
    fits <- fits[vapply(shape$dimnames[fits], identical, TRUE, labels %||% NA)]
  }
  if (length(fits) != 1 || length(values) %in% c(1, prod(dims))) {
    return(values)
  }

  check_same_order(shape$dimnames[[fits]], labels, "df", "x")
  rep_len(rep(values, each = prod(dims[seq_len(fits - 1)])), prod(dims))
}
