#' Records of units, and the means of units
#'
#' Pupils belong to schools, ratings to products, and orders to customers.
#' `from_records()` takes such records as they are, and `from_means()` takes
#' each unit's mean, standard deviation and size. Give the result to
#' [ebnm_mixture()] in place of `x` and `s`, or put it on the left of a formula.
#' The answers are the units' true means.
#'
#' @section The model:
#' The variance of a record is a smooth function of its unit's true mean, which
#' is fitted across the units. It may be constant, or fall towards the ends of
#' the range, as it does for costs and ratings. So units with one record, or
#' with all their records equal, are ordinary input. [ebnm_kernel()] uses one
#' pooled variance instead.
#'
#' The prior may change with a unit's size and covariates. Discoveries and the
#' `lfsr` compare each unit with the typical one. Coefficients are slopes at the
#' average mean. `logLik()` is a quasi-likelihood, so it compares only fits to
#' the same table.
#'
#' @section Covariates:
#' A covariate of units, such as a school's region, goes in the formula. With
#' `from_records()` it has a value for each record, and must be constant within
#' each unit.
#'
#' A covariate of records, such as a pupil's earlier score, goes in `adjust`.
#' Its coefficient is estimated within the units, and is then taken as known.
#' Each unit's mean becomes that of a record with average covariates.
#' [predict()][predict.ebkernel_fit] adjusts new records in the same way.
#'
#' @param y Numeric or logical vector: the value of each record. A record with
#'   a missing value, unit or covariate is left out.
#' @param unit Vector or factor: the unit of each record.
#' @param adjust `NULL`, or a vector, factor, matrix or data frame with a row
#'   for each record.
#' @param range `NULL`, or two numbers: the least and the largest possible
#'   record, such as `c(1, 5)` or `c(0, Inf)`. By default an end is a value at
#'   which the extreme records tie, or else zero if all the records have one
#'   sign. `print()` shows it. Adjusted records have no bounds.
#' @param mean Numeric vector: the mean of each unit's records. Its names reach
#'   the results.
#' @param sd Numeric: the standard deviation of each unit's records, and not the
#'   standard error of their mean. It is `NA` where `n` is 1.
#' @param n Numeric: the number of records, as one value or one for each unit.
#' @return An object of class `ebkernel_estimates`. That of `from_records()` has
#'   one row for each level of `factor(unit)`, in that order and named by it.
#' @seealso [posterior_rank()] and `vignette("league-tables")`; [from_counts()]
#'   for other kinds of table.
#' @examples
#' set.seed(1)
#' quality <- rbeta(200, 8, 2)
#' ratings <- data.frame(product = sample(200, 1500, replace = TRUE))
#' ratings$stars <- 1 + rbinom(1500, 4, quality[ratings$product])
#'
#' fit <- ebnm_mixture(from_records(stars, product), data = ratings)
#' fit
#' head(confint(fit))
#' predict(fit, from_means(mean = c(5, 5), sd = c(NA, 0), n = c(1, 20)))
#' @export
from_records <- function(y, unit, adjust = NULL, range = NULL) {
  if (is.logical(y)) y <- as.double(y)
  y <- check_numeric(y, "y")
  range <- check_range(range)
  check_within_range(y, range, "y", "record")

  records <- list(y = y, unit = read_unit(unit, length(y)))
  if (!is.null(adjust)) records$adjust <- read_adjusters(adjust, length(y))
  records_table(records, range)
}

#' @rdname from_records
#' @export
from_means <- function(mean, sd, n, range = NULL) {
  units <- read_columns(list(mean = mean, sd = sd, n = n))
  range <- check_range(range)
  check_within_range(units$mean, range, "mean", "row")
  for (name in c("sd", "n")) {
    abort_in_rows(
      units[[name]] < 0 | units[[name]] == Inf,
      paste0("`", name, "` is negative or infinite"), "Correct it, or give NA."
    )
  }

  units <- list(mean = units$mean, sd = units$sd, size = units$n)
  means_table(mean, units, range %||% range_of_means(units))
}

# With no `adjustment` from a fit, the records' own is estimated.
records_table <- function(records, range, adjustment = NULL) {
  y <- records$y
  warnings <- NULL
  if (!is.null(records$adjust)) {
    if (is.null(adjustment)) {
      adjustment <- fit_adjustment(records)
      warnings <- idle_adjuster_warning(adjustment)
    }
    y <- y - adjusting_part(records$adjust, adjustment)
    range <- c(-Inf, Inf)
  }

  units <- cpp_summarise_units(core_records(y, records$unit))
  like <- stats::setNames(units$mean, levels(records$unit))
  means_table(
    like, units, range %||% range_of_records(units),
    records = records, adjustment = adjustment, warnings = warnings
  )
}

core_records <- function(y, unit) {
  list(values = y, codes = unit, units = as.double(nlevels(unit)))
}

# The rows that are fitted hold each unit's sd as `values` and its size as
# `sizes`. Their s depends on the size alone, so it is a fact of the design.
means_table <- function(like, units, range, ...) {
  size <- units$size
  sd <- replace(units$sd, which(size <= 1), NA)
  rows <- list(x = units$mean, s = 1 / sqrt(size), values = sd, sizes = size)
  rows$x[is.na(size)] <- NA

  new_estimates(
    "means", like, units$mean, sd / sqrt(size), rows,
    range = range, ...
  )
}

# The same as factor(unit), which would first turn every record into text.
read_unit <- function(unit, records) {
  if (inherits(unit, "integer64")) unit <- as.character(unit)
  if (inherits(unit, "haven_labelled")) unit <- labelled_groups(unit)
  if (!is.atomic(unit) || is.null(unit)) {
    reject(unit, "unit", "a vector or a factor")
  }
  check_length(unit, "unit", records, "y", recycled = FALSE)

  if (is.factor(unit)) {
    seen <- tabulate(unit, nlevels(unit)) > 0 & !is.na(levels(unit))
    codes <- replace(cumsum(seen), !seen, NA)[unit]
    labels <- levels(unit)[seen]
  } else {
    labels <- sort(unique(c(unit)))
    codes <- match(unclass(unit), unclass(labels))
  }
  structure(codes, levels = as.character(labels), class = "factor")
}

check_range <- function(range) {
  if (is.null(range)) {
    return(NULL)
  }
  if (!is.numeric(range) || length(range) != 2 || !isTRUE(diff(range) > 0)) {
    reject(range, "range", "the least and the largest possible record")
  }
  as.double(range)
}

# A mean may pass its bound by a rounding error.
check_within_range <- function(values, range, name, noun) {
  name <- paste0("`", name, "`")
  if (!is.finite(sum(values, na.rm = TRUE))) {
    abort_at(
      is.infinite(values), paste(name, "is infinite"), "Set it to NA.", noun
    )
  }
  if (is.null(range)) {
    return(invisible())
  }

  ends <- range + c(-1, 1) * 1e-12 * abs(range)
  if (min(values, Inf, na.rm = TRUE) < ends[1] ||
        max(values, -Inf, na.rm = TRUE) > ends[2]) {
    abort_at(
      values < ends[1] | values > ends[2], paste(name, "lies outside `range`"),
      "Widen the range, or set any missing codes to NA.", noun
    )
  }
}

# Rounded records tie at their extremes by chance, but not in this share.
least_share_at_bound <- 0.001

range_of_records <- function(units) {
  least <- max(2, least_share_at_bound * sum(units$size))
  inferred_range(units$extremes, units$at_extremes >= least)
}

# Records tie at an extreme mean if some unit there has no spread, or if
# several units of one record lie there.
range_of_means <- function(units) {
  known <- which(!is.na(units$mean + units$size))
  mean <- units$mean[known]
  extremes <- c(min(mean, Inf), max(mean, -Inf))

  alike <- units$size[known] == 1 | units$sd[known] %in% 0
  at_extremes <- vapply(extremes, function(end) {
    sum(units$size[known][alike & mean == end])
  }, 0)
  range <- inferred_range(extremes, at_extremes >= 2)

  # Records within the range have at most this variance (Bhatia and Davis,
  # 2000). Units with more show that two tied ends are not both bounds.
  most <- (mean - range[1]) * (range[2] - mean)
  variance <- units$sd[known]^2 * (1 - 1 / units$size[known])
  if (any(variance > 1.1 * most, na.rm = TRUE)) {
    range <- inferred_range(extremes, at_extremes == max(at_extremes, 2))
  }
  range
}

inferred_range <- function(extremes, tied) {
  if (!isTRUE(extremes[1] < extremes[2])) tied <- c(FALSE, FALSE)

  range <- c(-Inf, Inf)
  if (extremes[1] >= 0) {
    range[1] <- 0
  } else if (extremes[2] <= 0) {
    range[2] <- 0
  }
  replace(range, tied, extremes[tied])
}

# A covariate or a label of the units, from a column with a value for each of
# the `table`'s records. Anything else is returned as it is.
by_unit <- function(column, table, name) {
  unit <- if (is_estimates(table)) table$records$unit
  if (length(unit) == 0 || NROW(column) != length(unit)) {
    return(column)
  }
  if (is.data.frame(column)) {
    columns <- Map(by_unit, column, list(table), names(column))
    return(as_frame(columns, n = nlevels(unit)))
  }

  # Each unit takes the value of its first record that has one.
  codes <- as.integer(unit)
  known <- which(stats::complete.cases(column))
  first <- known[match(seq_len(nlevels(unit)), codes[known])]
  values <- rows_of(column, first)
  check_constant(column, rows_of(values, codes), unit, name)
  if (is.matrix(values)) `rownames<-`(values, NULL) else unname(values)
}

rows_of <- function(column, at) {
  if (is.matrix(column)) column[at, , drop = FALSE] else column[at]
}

# Bases such as poly() give equal values only to within rounding.
check_constant <- function(column, expected, unit, name) {
  differs <- if (is.matrix(column) && is.double(column)) {
    abs(column - expected) > 1e-8 * max(abs(column), na.rm = TRUE)
  } else {
    column != expected
  }

  record <- (which(differs)[1] - 1) %% length(unit) + 1
  if (!is.na(record)) {
    abort(
      "`", name, "` varies within the unit \"", as.character(unit[record]),
      "\", so it does not describe the units. Give a covariate of the records ",
      "to `from_records()`, as `adjust`."
    )
  }
}
