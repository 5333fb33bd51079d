# Reading the matrices of ebnm_joint(), and limma fits.
#
# The `observed` data have the matrix `x`; `s` and any `df`, each one number or
# a matrix; the `shape` of the results; and any `annotation` of the rows.

# The `observed` data, and what else their source says: an `error_cor` and its
# `error_source`, whether s is `moderated` already, and any `warnings`. `s` and
# `df` are NULL if they were not given.
read_conditions <- function(x, s, df, name = "x") {
  if (!inherits(x, "MArrayLM")) {
    x <- as_condition_matrix(x, name)
    return(list(
      observed = new_conditions(x, s %||% 1, df), error_source = "estimated",
      moderated = FALSE
    ))
  }

  if (!is.null(s) || !is.null(df)) {
    abort("A limma fit brings its own `s` and `df`. Leave them out.")
  }
  limma_conditions(x)
}

new_conditions <- function(x, s, df, annotation = NULL) {
  s <- like_estimates(s, "s", x)
  if (min(s, 0, na.rm = TRUE) < 0) {
    abort_in_cells(s < 0, "`s` is negative", "Give standard errors.")
  }
  if (is.infinite(sum(x, na.rm = TRUE))) {
    abort_in_cells(is.infinite(x), "`x` is infinite", "Set those cells to NA.")
  }

  if (!is.null(df)) {
    df <- like_estimates(df, "df", x)
    abort_in_cells(df < 0, "`df` is negative", "Give degrees of freedom.")
    if (isTRUE(all(df == Inf))) df <- NULL
  }

  shape <- list(dim = dim(x), dimnames = dimnames(x))
  optional <- list(df = df, annotation = annotation)
  c(list(x = x, s = s, shape = shape), Filter(Negate(is.null), optional))
}

abort_in_cells <- function(bad, problem, remedy) {
  abort_in_rows(rowSums(as.matrix(bad), na.rm = TRUE) > 0, problem, remedy)
}

condition_names <- function(observed) {
  observed$shape$dimnames[[2]] %||% as.character(seq_len(ncol(observed$x)))
}

# Whether these are the names that unnamed columns get.
are_positions <- function(conditions) {
  identical(conditions, as.character(seq_along(conditions)))
}

# A plain matrix of doubles, which is not copied if it is one already. A vector
# is one column.
as_condition_matrix <- function(value, name) {
  value <- as_plain_frame(value)
  if (is.data.frame(value)) value <- frame_as_matrix(value, name)
  if (length(dim(value)) > 2) {
    abort(
      "`", name, "` has ", length(dim(value)), " dimensions. Give a matrix ",
      "with a row for each unit and a column for each condition."
    )
  }
  if (is.matrix(value) && is.double(value) && !is.object(value)) {
    return(value)
  }

  numbers <- check_numeric(value, name)
  labels <- if (is.matrix(value)) dimnames(value) else list(names(value), NULL)
  as_matrix(numbers, c(NROW(value), NCOL(value)), labels)
}

frame_as_matrix <- function(frame, name) {
  is_text <- function(column) is.character(column) || is.factor(column)
  text <- names(Filter(is_text, frame))
  if (length(text) > 0) {
    abort(
      "`", name, "` has the text column ", quoted(text, "`"), ". Give only ",
      "the numeric columns, and any names of the rows as `labels`."
    )
  }

  frame[] <- lapply(frame, function(column) {
    if (is.matrix(column)) column else check_numeric(column, name)
  })
  as.matrix(frame)
}

# One number, or a matrix whose cells are those of `x`.
like_estimates <- function(value, name, x) {
  if (length(dim(value)) < 2) {
    return(spread_over_cells(value, name, x))
  }

  value <- as_condition_matrix(value, name)
  if (!identical(dim(value), dim(x))) {
    abort(
      "`", name, "` is ", paste(whole(dim(value)), collapse = " by "),
      ", but the estimates are ", paste(whole(dim(x)), collapse = " by "),
      ". Give a matrix of the same shape."
    )
  }

  rows <- order_by_name(rownames(value), rownames(x), name, "rows")
  columns <- order_by_name(colnames(value), colnames(x), name, "columns")
  if (!is.null(rows)) value <- value[rows, , drop = FALSE]
  if (!is.null(columns)) value <- value[, columns, drop = FALSE]
  value
}

# From one value, or from one for each column or for each row.
spread_over_cells <- function(value, name, x) {
  numbers <- check_numeric(value, name)
  if (length(numbers) == 1) {
    return(numbers)
  }

  along <- c("rows", "columns")[length(numbers) == dim(x)]
  if (length(along) != 1) {
    abort(
      "`", name, "` has length ", whole(length(numbers)), ", and the ",
      "estimates are ", paste(whole(dim(x)), collapse = " by "), ". Give ",
      if (length(along) == 0) "one value, one for each row or column, or ",
      "a matrix of the same shape."
    )
  }

  by_column <- along == "columns"
  wanted <- if (by_column) colnames(x) else rownames(x)
  at <- order_by_name(names(value), wanted, name, along)
  if (!is.null(at)) numbers <- numbers[at]
  matrix(numbers, nrow(x), ncol(x), byrow = by_column)
}

# The positions in `given` of the `wanted` names, or NULL if they go by
# position. Columns match after a common prefix or suffix is dropped, as in
# `beta_liver` and `se_liver`.
order_by_name <- function(given, wanted, name, along) {
  if (is.null(given) || is.null(wanted) || identical(given, wanted)) {
    return(NULL)
  }

  at <- match(wanted, given)
  if (anyNA(at)) at <- match(name_stems(wanted), name_stems(given))
  if (!anyNA(at) && !anyDuplicated(at)) {
    return(at)
  }

  abort(
    "The names of the ", along, " of `", name, "` do not match those of the ",
    "estimates: it has ", quoted(utils::head(given[given != wanted], 3)),
    " where they have ", quoted(utils::head(wanted[given != wanted], 3)),
    ". Correct the names, or remove them with `unname()` to match by position."
  )
}

# The names without the first and the last letters that they all share.
name_stems <- function(names) {
  names[is.na(names)] <- ""
  all_agree <- function(letters) all(letters == letters[1] & nzchar(letters))
  while (all_agree(substr(names, 1, 1))) names <- substring(names, 2)
  while (all_agree(substring(names, nchar(names)))) {
    names <- substr(names, 1, nchar(names) - 1)
  }
  names
}

limma_conditions <- function(fit) {
  x <- as_condition_matrix(fit$coefficients, "x")
  moderated <- !is.null(fit$s2.post)
  sigma <- if (moderated) sqrt(fit$s2.post) else fit$sigma
  df <- if (moderated) fit$df.total else fit$df.residual
  s <- unname(sigma * as.matrix(fit$stdev.unscaled))

  # limma leaves out the coefficients that the design cannot estimate.
  covariance <- fit$cov.coefficients
  known <- NCOL(covariance) == ncol(x) && !is.null(covariance)
  list(
    observed = new_conditions(
      x, s, matrix(df, nrow(x), ncol(x)), annotation_of(fit$genes)
    ),
    error_cor = if (known) unname(stats::cov2cor(as.matrix(covariance))),
    error_source = if (known) "limma" else "estimated", moderated = moderated,
    warnings = if ("(Intercept)" %in% colnames(x) && ncol(x) > 1) {
      c(intercept = paste(
        "The limma fit includes its intercept, which is a level and not a",
        "change, so it will fill the discoveries. Give `fit[, -1]`."
      ))
    }
  )
}
