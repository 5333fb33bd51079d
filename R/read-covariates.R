# The user's covariates, and the terms that encode them for the core.

# Time grows as the square of the columns, and is minutes at this many. Each
# level takes about 200 bytes while it is fitted.
most_columns <- 500
most_levels <- 2e6

# A factor gets a coefficient for each level only if it has at most this many,
# each with enough rows to estimate it. Others gain from being shrunk.
most_fixed_levels <- 12
least_rows_in_level <- 5

# A named list of vectors, as the user gave them.
read_covariates <- function(covariates, n, along, labels = NULL) {
  if (!is.data.frame(covariates) && !inherits(covariates, "POSIXlt") &&
        !(is.atomic(covariates) && length(dim(covariates)) <= 2)) {
    reject(covariates, "covariates", "a data frame or a matrix")
  }
  if (NROW(covariates) != n) {
    abort(
      "`covariates` has ", counted(NROW(covariates), "row"), ", but `", along,
      "` has length ", whole(n), ". Give one row for each observation."
    )
  }

  check_same_order(labels, row_labels(covariates), "covariates", along)
  check_columns(NCOL(covariates))
  columns <- split_columns(covariates, "V")
  stats::setNames(columns, make.unique(as.character(names(columns))))
}

check_columns <- function(count) {
  if (count > most_columns) {
    abort(
      "`covariates` needs ", whole(count), " columns, above the limit of ",
      most_columns, ". Use fewer, or give groups as factors, not indicators."
    )
  }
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

# A factor, or plain doubles in the unit of the fit's `term`.
read_covariate <- function(column, label, term = NULL) {
  name <- paste0("covariates$", label)
  if (inherits(column, "POSIXlt")) column <- as.POSIXct(column)
  if (is_coded(column, term)) column <- labelled_groups(column, term$codes)
  if (is.factor(column) || is.character(column) || is.logical(column)) {
    return(as_groups(column))
  }
  if (!is.numeric(unclass(column[0]))) {
    reject(column, name, "numeric, logical, text or a factor")
  }

  # Format 1 did not record units.
  if ("unit" %in% names(term)) {
    column <- in_unit(column, term$unit, name, "the fit's column")
  }
  as.double(unclass(plain_values(column, name)))
}

is_coded <- function(column, term) {
  if (is.null(term)) {
    return(inherits(column, "haven_labelled"))
  }
  !is.null(term$codes) && (is.numeric(column) || inherits(column, "vctrs_vctr"))
}

as_groups <- function(column) {
  if (is.factor(column)) {
    return(if (anyNA(levels(column))) factor(column) else column)
  }

  column <- as.vector(column)
  seen <- unique(column)
  factor(column, sort(seen, method = if (length(seen) > 1000) "radix"))
}

# Which rows are used does not depend on what the variances' prior will be.
provisional_rows <- function(observed) {
  observed_rows(measure(new_measurement(variances = unmoderated(1)), observed))
}

# What encoding each column takes, from its values in the used `rows`.
covariate_terms <- function(columns, given, rows, controls) {
  used <- rows_of_kind(rows, "used")
  some <- sampled_positions(rows, size_limit("screen"))
  terms <- Map(function(column, original, label) {
    if (is.factor(column)) {
      factor_term(column, label, used, has_few_controls(column, controls))
    } else {
      c(numeric_term(column, used, some), list(unit = unit_of(original)))
    }
  }, columns, given, names(columns))
  check_columns(length(column_labels(terms)))
  terms
}

numeric_term <- function(column, used, some) {
  values <- column[some]
  centre <- stats::median(values)
  scale <- mean(abs(values / 2 - centre / 2)) * 2
  if (scale == 0) scale <- max(abs(column[used] - centre))
  list(centre = centre, scale = if (scale > 0) scale else 1)
}

# A few levels that each have some rows get a coefficient each. The levels of
# any other factor are random effects, as are those that have `few_controls`.
factor_term <- function(column, label, used, few_controls) {
  sizes <- tabulate(unclass(column)[used], nlevels(column))
  fitted <- sizes > 0
  check_levels(sizes[fitted], levels(column), label)

  has_small_level <- any(sizes[fitted] < least_rows_in_level)
  random <- sum(fitted) > most_fixed_levels ||
    (has_small_level && sum(fitted) > 2) || (few_controls && sum(fitted) > 1)

  seen <- tabulate(unclass(column), nlevels(column)) > 0
  list(
    levels = levels(column)[fitted], random = random,
    unused = levels(column)[seen & !fitted], codes = attr(column, "codes"),
    shares = if (!random) sizes[fitted] / sum(sizes)
  )
}

check_levels <- function(sizes, levels, label) {
  name <- paste0("`covariates$", label, "`")
  if (length(sizes) > 2 && mean(sizes) < 1.05) {
    abort(
      name, " has a different value in ", if (max(sizes) > 1) "nearly ",
      "every row, so it ", if (looks_numeric(levels)) {
        "may be numbers stored as text. Convert it with `as.numeric()`."
      } else {
        "is an identifier and predicts nothing. Leave it out."
      }
    )
  }
  if (length(sizes) > most_levels) {
    abort(
      name, " has ", whole(length(sizes)), " levels, above the limit of ",
      whole(most_levels), ". Join levels, or fit the data in parts."
    )
  }
}

# Numbers may have a currency, a per cent sign or separators, or be dates.
looks_numeric <- function(text) {
  text <- trimws(text[spaced(length(text), 1000)])
  is_date <- grepl("^[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{2,4}($|[ T])", text)

  bare <- gsub("[$%,\u00a3\u20ac ]", "", text)
  is_number <- !is.na(suppressWarnings(as.double(bare)))
  mean(is_date | (is_number & !grepl("^0[0-9]", text))) >= 0.8
}

numeric_text_warning <- function(terms, given) {
  suspect <- unlist(Map(function(term, column) {
    levels <- term$levels
    decimal <- any(grepl("[0-9][.,][0-9]", utils::head(levels, 1000)))
    many <- length(levels) > 12
    text <- is.character(column)
    length(levels) > 2 && sum(decimal, many, text) >= 2 && looks_numeric(levels)
  }, terms, given))
  if (any(suspect)) {
    c(numeric_text = paste0(
      quoted(paste0("covariates$", names(terms)[suspect]), "`"), " holds ",
      "numbers or dates stored as text, and each value is taken as a group. ",
      "For a measurement, remove any symbols and use `as.numeric()` or ",
      "`as.Date()`. For groups, use `factor()`."
    ))
  }
}

# Adds the covariates to the `observed` data, encoded by the `terms` of a fit or
# else by new ones, which the result's `terms` holds.
with_covariates <- function(observed, covariates, along, terms = NULL) {
  given <- read_covariates(
    covariates, length(observed$x), along, observed$shape[["names"]]
  )
  absent <- setdiff(names(terms), names(given))
  if (length(absent) > 0) {
    abort("`covariates` lacks the fit's column ", quoted(absent, "`"), ".")
  }
  if (!is.null(terms)) given <- given[names(terms)]
  columns <- Map(read_covariate, given, names(given), terms %||% list(NULL))
  observed$incomplete <- incomplete_rows(columns, observed)
  warnings <- NULL
  if (is.null(terms)) {
    rows <- provisional_rows(observed)
    if (rows$counts[["used"]] == 0) {
      observed$incomplete <- NULL
      check_usable(provisional_rows(observed)$counts)
      abort("`covariates` has a missing value in every usable row of `x`.")
    }
    observed$controls <- controls_within(observed$controls, columns)
    terms <- covariate_terms(columns, given, rows, observed$controls)
    warnings <- numeric_text_warning(terms, given)
  }

  coded <- Map(encode_column, unname(columns), unname(terms), names(terms))
  random <- names(terms) %in% factor_labels(terms)
  observed$covariates <- list(
    columns = do.call(c, coded[!random]), factors = do.call(c, coded[random])
  )
  list(
    observed = observed, terms = terms, columns = columns, warnings = warnings
  )
}

# The rows that need a covariate and lack it. An infinite one is an error only
# in a row that could take part in a fit.
incomplete_rows <- function(columns, observed) {
  sound <- vapply(columns, function(column) {
    if (is.factor(column)) !anyNA(column) else is.finite(sum(column))
  }, TRUE)
  if (all(sound)) {
    return(NULL)
  }

  rows <- provisional_rows(observed)
  used <- cpp_is_kind(rows, "used")
  lacking <- Reduce(`|`, lapply(columns[!sound], is.na))
  for (label in names(columns)[!sound]) {
    abort_at(
      is.infinite(columns[[label]]) & used & !lacking,
      paste0("`covariates$", label, "` is infinite"),
      "Transform it, or set those values to NA."
    )
  }
  which(lacking & (used | cpp_is_kind(rows, "infinite_s")))
}
