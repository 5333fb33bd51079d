# Covariates as the numbers that the regression needs.

# A named list of vectors: doubles, and text for groups.
read_covariates <- function(covariates, n, along) {
  if (!is.data.frame(covariates) &&
        !(is.atomic(covariates) && length(dim(covariates)) <= 2)) {
    reject(covariates, "covariates", "a data frame or a matrix")
  }
  if (NROW(covariates) != n) {
    abort(
      "`covariates` has ", counted(NROW(covariates), "row"), ", but `", along,
      "` has length ", whole(n), ". Give one row for each observation."
    )
  }
  columns <- split_columns(covariates, "V")
  names(columns) <- make.unique(as.character(names(columns)))
  Map(read_covariate, columns, names(columns))
}

# A data frame may hold matrices, as from poly().
split_columns <- function(table, prefix) {
  if (is.null(dim(table)) || length(dim(table)) == 1) {
    return(stats::setNames(list(table), if (prefix == "V") "V1" else prefix))
  }
  labels <- colnames(table) %||% character(ncol(table))
  unnamed <- is.na(labels) | labels == ""
  labels[unnamed] <- paste0("V", which(unnamed))
  if (prefix != "V") labels <- paste(prefix, labels, sep = ".")
  do.call(c, lapply(seq_along(labels), function(k) {
    column <- if (is.data.frame(table)) table[[k]] else table[, k]
    split_columns(column, labels[k])
  }))
}

read_covariate <- function(column, label) {
  name <- paste0("covariates$", label)
  if (is.factor(column) || is.character(column) || is.logical(column)) {
    return(as.character(column))
  }
  if (!is.numeric(unclass(column))) {
    reject(column, name, "numeric, logical, text or a factor")
  }
  column <- as.double(column)
  abort_at(
    is.infinite(column), paste0("`", name, "` is infinite"),
    "Transform it, or set those values to NA."
  )
  column
}

# What encoding each column takes: its levels, or its centre and scale.
covariate_terms <- function(columns, used) {
  lapply(columns, function(column) {
    if (is.character(column)) {
      return(list(levels = unique(column[!is.na(column)])))
    }
    centre <- stats::median(column[used])
    scale <- max(abs(column[used] - centre))
    list(centre = centre, scale = if (scale > 0) scale else 1)
  })
}

# Each row's `group` in the factor with most levels, and a `design` matrix for
# the other columns. That factor never becomes a matrix, so it may be large.
encode_covariates <- function(columns, terms, n) {
  absent <- setdiff(names(terms), names(columns))
  if (length(absent) > 0) {
    abort("`covariates` lacks the fit's column ", quoted(absent, "`"), ".")
  }
  coded <- Map(encode_column, columns[names(terms)], terms, names(terms))
  sizes <- vapply(terms, function(term) length(term$levels), 0)
  largest <- if (any(sizes > 0)) which.max(sizes) else 0
  others <- seq_along(terms) != largest
  if (n * sum(pmax(sizes[others] - 1, 1)) > .Machine$integer.max) {
    abort(
      "`covariates` needs a model matrix of more than 2^31 entries. ",
      "Use fewer columns, or join the factors into one with `interaction()`."
    )
  }
  blocks <- Map(function(column, size) {
    if (size == 0) column else outer(column, seq_len(size), `==`)[, -1] + 0
  }, coded[others], sizes[others])
  group <- if (largest > 0) coded[[largest]] else rep(1L, n)
  group[Reduce(`|`, lapply(coded, is.na), FALSE)] <- NA
  design <- as.double(unlist(blocks, use.names = FALSE))
  list(
    group = group, groups = max(sizes, 1),
    design = matrix(design, n, length(design) / max(n, 1))
  )
}

encode_column <- function(column, term, label) {
  name <- paste0("`covariates$", label, "`")
  if (is.character(column) != !is.null(term$levels) && !all(is.na(column))) {
    abort(
      name, " must be ", if (is.character(column)) "numeric" else "a factor",
      ", as it was in the fit."
    )
  }
  if (is.null(term$levels)) {
    return((as.double(column) - term$centre) / term$scale)
  }
  codes <- match(column, term$levels)
  abort_at(
    is.na(codes) & !is.na(column),
    paste(name, "has a level that the fit did not see"),
    paste0("Its levels are ", quoted(term$levels), ".")
  )
  codes
}
