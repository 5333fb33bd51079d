# The names and dimensions of x, and results in that shape.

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
    observed$shape <- list(names = as_labels(labels))
  } else {
    others <- (observed$shape$dimnames %||% vector("list", length(dims)))[-1]
    observed$shape$dimnames <- c(list(as_labels(labels)), others)
  }
  observed
}

# As text, with every digit of a whole number.
as_labels <- function(values) {
  if (inherits(values, "integer64")) need_package("bit64", "labels")
  text <- as.character(values)
  if (is.double(values) && !is.object(values)) {
    at <- which(values == round(values) & abs(values) < 2^63)
    text[at] <- sprintf("%.0f", values[at])
  }
  text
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
