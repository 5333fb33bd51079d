# The observations as a fit keeps them, and results in their shape.

# Values are converted to the `unit` of a fit, if it has one, and printed ones
# are read within its `bounds`.
read_observed <- function(x, s, name, df = NULL, unit = NULL, bounds = NULL) {
  if (is_estimates(x)) {
    return(read_estimates(x, name, df, bounds))
  }
  check_paired(x, s, name)
  shape <- shape_of(x)
  if (!is.null(unit) && !is.null(unit_of(x))) {
    x <- in_unit(x, unit, name, "the fit")
  }
  if (!is.null(unit_of(s))) {
    along <- paste0("`", name, "`")
    s <- in_unit(s, unit %||% unit_of(x), "s", along, difference = TRUE)
  }
  values <- check_numeric(x, name)
  observed <- list(
    x = values,
    s = check_length(check_numeric(s, "s"), "s", length(values), name),
    shape = shape
  )
  observed$df <- read_df(df, length(values), name, shape)
  observed
}

read_estimates <- function(x, name, df, bounds) {
  df <- read_df(df, length(x$x), name, x$shape) %||% x$df
  if (!is.null(df) && x$kind %in% discrete_kinds) {
    abort("`df` cannot be given with counts, whose errors are known.")
  }
  if (!is.null(x$printed) && !(is.null(bounds) && identical(df, x$df))) {
    x <- as_printed(x, bounds %||% if (is.null(x$printed$p)) x$bounds, df)
  }
  x$df <- df
  optional <- c("supplied", "df", "design", "annotation", "bounds")
  unclass(x)[c("x", "s", "shape", names(Filter(length, x[optional])))]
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

# The observations on the fit's scale, before their variances are moderated.
normal_of <- function(observed) observed$scaled %||% base_of(observed)

# The sd of each row's error on that scale, after any moderation.
errors_of <- function(observed) {
  errors <- observed$moderated %||% normal_of(observed)
  errors$s * (errors$error_ratio %||% 1)
}

# The rows that are shrunk: the observations as measure() left them, or their
# residuals from a regression.
observed_rows <- function(observed, absent = NULL) {
  normal <- normal_of(observed)
  x <- observed$residual %||% normal$x
  absent <- c(absent, observed$incomplete)
  if (length(absent) > 0) x[absent] <- NA
  extra <- c("weight", "offset", "baseline", "baseline_sd", "spline")
  as_rows(c(
    list(x = x), observed$moderated %||% normal[names(normal) != "x"],
    observed[intersect(extra, names(observed))], observed$covariates
  ))
}

# The same, with a heap's rows as missing ones.
fitted_rows <- function(observed) observed_rows(observed, observed$heaped)

# The same, with each s as it was given.
raw_rows <- function(observed) {
  fitted_rows(observed[!names(observed) %in% c("moderated", "spline")])
}

# The attributes that a vector of results takes from `x`; NULL for none.
shape_of <- function(x) {
  dims <- dim(x)
  if (length(dims) > 2 || (length(dims) == 2 && dims[2] != 1)) {
    return(list(dim = dims, dimnames = dimnames(x)))
  }
  labels <- if (is.null(dims)) names(x) else dimnames(x)[[1]]
  if (!is.null(labels)) list(names = labels)
}

# The `labels` name the rows, or those of a matrix.
with_labels <- function(observed, labels) {
  if (is.null(labels)) {
    return(observed)
  }
  if (!is.atomic(labels)) reject(labels, "labels", "a vector")
  dims <- observed$shape[["dim"]]
  check_length(labels, "labels", c(dims, length(observed$x))[1], "x", FALSE)
  if (is.null(dims)) {
    observed$shape <- list(names = as.character(labels))
  } else {
    others <- (observed$shape$dimnames %||% vector("list", length(dims)))[-1]
    observed$shape$dimnames <- c(list(as.character(labels)), others)
  }
  observed
}

with_shape <- function(values, observed) {
  if (!is.null(observed$shape)) attributes(values) <- observed$shape
  values
}

# The names of the rows `at`, or NULL. An element of a matrix is named by its
# row and its column, as in "gene:tissue".
row_names <- function(observed, at = seq_along(observed$x)) {
  shape <- observed$shape
  if (is.null(shape)) {
    return(NULL)
  }
  if (all(lengths(shape$dimnames) == 0)) {
    return(shape[["names"]][at])
  }
  places <- arrayInd(at, shape[["dim"]])
  parts <- lapply(seq_len(ncol(places)), function(k) {
    (shape$dimnames[[k]] %||% seq_len(shape[["dim"]][k]))[places[, k]]
  })
  do.call(paste, c(parts, sep = ":"))
}

# What a fit stores has no labels that must be pasted together, which is slow.
as_stored_frame <- function(columns, observed) {
  as_frame(columns, if (!is.null(observed$shape[["names"]])) observed)
}

# Columns as a data frame, with row names if the data's names can be those.
as_frame <- function(columns, observed = NULL, n = length(columns[[1]])) {
  # R has no data frame this long.
  if (n > .Machine$integer.max) {
    return(columns)
  }
  labels <- row_names(observed)
  if (is.null(labels) || anyNA(labels) || anyDuplicated(labels) > 0) {
    labels <- .set_row_names(n)
  }
  structure(columns, class = "data.frame", row.names = labels)
}

observed_at <- function(observed, at) {
  some <- function(part) if (!is.null(part)) lapply(part, values_at, at)
  covariates <- lapply(observed$covariates, lapply, function(column) {
    column$values <- column$values[at]
    column
  })
  list(
    x = observed$x[at], s = values_at(observed$s, at),
    shape = list(names = row_names(observed, at)),
    residual = observed$residual[at], baseline = observed[["baseline"]][at],
    baseline_sd = observed$baseline_sd[at],
    moderated = some(observed$moderated), supplied = some(observed$supplied),
    scaled = some(observed$scaled),
    spline = observed$spline, covariates = covariates,
    incomplete = which(at %in% observed$incomplete)
  )
}
