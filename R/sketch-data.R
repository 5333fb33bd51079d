#' Summarise data in a small sketch that can be merged
#'
#' A sketch holds a few power sums for each narrow bin of `x` that the data
#' occupy. That is all that a fit needs. Sketch each chunk of a large data set,
#' merge the sketches with `c()` in any order, and pass the result to
#' [ebnm_kernel()] or [ebnm_mixture()]. `predict()` then applies the fit to one
#' chunk at a time. [sketch_chunks()] and [predict_chunks()] run those loops.
#'
#' @section Accuracy:
#' With one `s`, the plain kernel rule agrees with the fit to the whole data to
#' `1e-6 * s`. Other fits typically agree to `1e-3 * s`, or to `0.01 * s` with
#' unequal `s` and over 2^18 rows. In sparse tails, a few estimates can differ
#' by `0.3 * s`.
#'
#' @section Limits:
#' * A sketch holds up to 2^53 rows in 2^22 occupied bins, which with one `s`
#'   cover at least 16,000 standard errors.
#' * The kernel rule's `bandwidth` must be at least 1/16, or 1/8 with unequal
#'   `s`. The default always is.
#' * `s = "mad"`, `covariates`, `exact = TRUE` and a `df` for each row need the
#'   rows. Give one `df` to [ebnm_mixture()].
#' * No sketch takes the means of units, or keeps the weights or the trend of a
#'   limma fit.
#'
#' @param x Numeric vector, matrix or array of observations; see
#'   [ebkernel-input]. Or a table from [from_counts()] and its kin. It may be
#'   empty. For `print()`, a sketch.
#' @param s Numeric: one standard error, or one for each element of `x`.
#' @param ... For `c()`, sketches. Otherwise it must be empty.
#' @return An `ebnm_sketch`: a plain list whose `counts` are those of the rows
#'   that were used and left out. It can be saved with [saveRDS()] or sent to
#'   another process.
#' @seealso [sketch_chunks()]; `vignette("large-data")`.
#' @examples
#' set.seed(1)
#' first <- rnorm(5e4, mean = rt(5e4, df = 3))
#' second <- rnorm(5e4, mean = rt(5e4, df = 3))
#' sketch <- c(ebnm_sketch(first), ebnm_sketch(second))
#' sketch
#' fit <- ebnm_kernel(sketch)
#' head(predict(fit, first))
#' @export
ebnm_sketch <- function(x, s = 1, ...) {
  if ("covariates" %in% ...names()) abort_needs_rows("`covariates`")
  check_dots(...)
  x <- as_estimates(x)
  if (is_estimates(x) && !missing(s)) {
    abort("`s` cannot be given, since this `x` has its own standard errors.")
  }

  sketch <- sketch_data(x, s)
  warn_infinite(sketch$counts)
  sketch
}

#' @rdname ebnm_sketch
#' @export
c.ebnm_sketch <- function(...) {
  sketches <- Filter(Negate(is.null), list(...))
  abort_at(
    !vapply(sketches, inherits, TRUE, "ebnm_sketch"),
    "`c()` cannot merge a sketch with the other kind of object",
    "Pass data through `ebnm_sketch()` first."
  )
  for (k in seq_along(sketches)) check_sketch(sketches[[k]], paste0("..", k))
  counts <- Reduce(`+`, lapply(sketches, `[[`, "counts"))
  if (counts[["used"]] > most_rows) {
    abort("These sketches cannot be merged: together they pass 2^53 rows.")
  }
  # Rows that are kept have an error ratio, unless some of them lack one.
  parts <- lapply(sketches, `[[`, "rows")
  parts <- Filter(function(rows) length(rows$x) > 0, parts)
  if (any(lengths(parts) < 3)) parts <- lapply(parts, error_rows)
  column <- function(name) unlist(lapply(unname(parts), `[[`, name))
  rows <- list(x = as.double(column("x")), s = as.double(column("s")))
  rows$error_ratio <- column("error_ratio")
  merged <- new_sketch(counts, as_rows(rows), lapply(sketches, `[[`, "layers"))
  units <- unique(lapply(sketches, `[[`, "unit"))
  if (length(units) > 1) {
    abort(
      "These sketches cannot be merged: one has ", describe_unit(units[[1]]),
      " and another ", describe_unit(units[[2]]), ". Convert the data first."
    )
  }
  kinds <- unique(lapply(sketches, function(one) c(sketch_kind(one), one$df)))
  if (length(kinds) > 1) {
    abort(
      "These sketches cannot be merged: they hold different kinds of table, ",
      "or have different degrees of freedom."
    )
  }
  merged$kind <- kinds[[1]][1]
  for (name in c("unit", "df", "maker", "warnings", "of_counts")) {
    merged[[name]] <- Find(Negate(is.null), lapply(sketches, `[[`, name))
  }
  # One chunk with many p-values at a floor is enough to bar a relation to s.
  censored_first <- c(Filter(is_censored, sketches), sketches)
  bounds <- lapply(censored_first, `[[`, "bounds")
  merged$bounds <- Find(Negate(is.null), bounds)
  shared <- unlist(lapply(sketches, `[[`, "shared_s"))
  if (!is.null(shared)) merged$shared_s <- max(shared)
  with_conditional_rows(merged, lapply(sketches, `[[`, "conditional"))
}

conditional_columns <- c("x", "s", "values", "sizes")

# A sketch that keeps all its rows also keeps their counts, if the `parts` that
# it was made from have them all.
with_conditional_rows <- function(sketch, parts) {
  columns <- lapply(stats::setNames(nm = conditional_columns), function(name) {
    as.double(unlist(lapply(parts, `[[`, name)))
  })

  used <- sketch$counts[["used"]]
  if (used > 0 && all(c(length(sketch$rows$x), length(columns$x)) == used)) {
    sketch$conditional <- lapply(columns, `[`, do.call(order, unname(columns)))
  }
  sketch
}

#' @rdname ebnm_sketch
#' @export
print.ebnm_sketch <- function(x, ...) {
  check_sketch(x, "x")
  cat(
    "Sketch of ", counted(x$counts[["used"]], "observation"), " in ",
    format(utils::object.size(x), units = "auto", standard = "SI"), "\n",
    sep = ""
  )
  print_fields(c(
    "Standard error" = if (x$counts[["used"]] > 0) {
      describe_s(sketch_s_range(x), FALSE)
    },
    "Left out" = describe_left_out(x$counts)
  ))
  invisible(x)
}

# Doubles count exactly up to here.
most_rows <- 2^53
# A sketch of this many bins takes about 440 MB.
most_bins <- 2^22
# This many rows take 4 MB, which is about what their bins would.
most_kept <- 2^18

# The width of the bins, in units of s, that serves every estimator.
resolution_for <- function(s_range) {
  if (has_common_s(s_range)) 1 / 128 else 1 / 8
}

finest_bandwidth <- function(s_range) {
  if (has_common_s(s_range)) 1 / 16 else 1 / 8
}

sketch_data <- function(x, s) {
  if (identical(s, "mad")) abort_needs_rows("`s = \"mad\"`")
  observed <- with_shared_errors(read_observed(x, s, "x"))
  if (length(unique(observed$df)) > 1) abort_needs_rows("A `df` for each row")

  likelihood <- likelihood_of(list(kind = kind_of(x)))
  rows <- likelihood$to_bins(observed_rows(observed))
  sketch <- new_sketch(rows$counts, rows)
  for (name in if (is_estimates(x)) c("maker", "bounds", "warnings")) {
    sketch[[name]] <- x[[name]]
  }

  if (!is.null(observed$conditional)) {
    used <- rows_of_kind(rows, "used")
    own <- lapply(observed$conditional[conditional_columns], `[`, used)
    sketch <- with_conditional_rows(sketch, list(own))
  }

  sketch$of_counts <- if (is_of_counts(observed)) TRUE
  sketch$shared_s <- rows[["shared_s"]]
  sketch$unit <- unit_of(x)
  sketch$df <- observed$df[1]
  sketch$kind <- kind_of(x)
  sketch
}

# Sketches before format 3 hold estimates.
sketch_kind <- function(sketch) {
  if (isTRUE(sketch[["format"]] < 3)) "estimates" else sketch[["kind"]]
}

# A sketch of the `rows` and of the `layers` of other sketches. Bins blur s, and
# pay only for many rows, so few rows with unequal s are kept as they are.
new_sketch <- function(counts, rows, layers = list()) {
  kept <- list(x = numeric(), s = numeric())
  varies <- !has_common_s(rows$s_range) || !is.null(rows$error_ratio)
  if (varies && counts[["used"]] <= most_kept) {
    at <- rows_of_kind(rows, "used")
    at <- at[order(rows$x[at], values_at(rows$s, at))]
    columns <- intersect(c("x", "s", "error_ratio"), names(rows))
    kept <- lapply(rows[columns], values_at, at)
  } else {
    rows <- error_rows(rows)
    layers <- c(layers, list(within_limit(cpp_sketch(
      rows, resolution_for(rows$s_range), most_bins, thread_count()
    ))))
  }

  if (length(layers) != 1) {
    layers <- list(within_limit(cpp_merge_sketches(layers, most_bins)))
  }

  structure(
    list(
      format = format_version, counts = counts, layers = layers[[1]],
      rows = kept
    ),
    class = "ebnm_sketch"
  )
}

within_limit <- function(layers) {
  layers %||% abort(
    "The sketch would pass its limit of ", whole(most_bins), " bins: `x` is ",
    "spread too widely for its standard errors. Check that `s` is in the ",
    "units of `x`. Values this far apart gain nothing from shrinking."
  )
}

sketch_s_range <- function(sketch) {
  c(
    min(sketch$layers$s_low, sketch$rows$s, Inf),
    max(sketch$layers$s_high, sketch$rows$s, 0)
  )
}

sketch_points <- function(sketch) {
  points <- cpp_sketch_points(sketch$layers)
  kept <- error_rows(sketch$rows)
  ones <- rep(1, length(kept$x))
  more <- list(x = kept$x, offset = 0 * ones, s = kept$s, weight = ones)
  Map(c, points, more[names(points)])
}

# What an estimator fits: the weighted points of a sketch, or the rows where
# they are few, or too scattered for a sketch to shorten them.
sample_of <- function(rows, resolution = resolution_for(rows$s_range),
                      most_raw = size_limit("raw")) {
  if (!is.null(rows[["weight"]])) {
    return(lapply(rows[sample_columns], `[`, rows_of_kind(rows, "used")))
  }

  n <- rows$counts[["used"]]
  layers <- if (n > most_raw) {
    cpp_sketch(rows, resolution, min(n / 4, most_bins), thread_count())
  }
  if (is.null(layers)) rows[c("x", "s")] else cpp_sketch_points(layers)
}
