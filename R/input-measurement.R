# The measurement says how the user's numbers become normal observations, and
# how answers go back (docs/architecture.md). A fit makes it once. predict(),
# `fix_g = TRUE` and sketches replay it with measure().

new_measurement <- function(variances = NULL) {
  list(variances = variances)
}

# The input of an estimator, from a value of read_table(): the `measurement`,
# the `observed` data as it leaves them, their `rows`, and what a fit records
# about those. The `plan` says whether to make `checks` of the rows, whether the
# variances' prior may be `shaped`, and what measurement is `given`.
measure_table <- function(table, plan) {
  if (plan$needs_rows && is.null(table$observed$df)) check_usable(table$counts)
  first <- first_measurement(table, table$observed, plan)
  findings <- if (plan$checks) find_faults(table, first) else list()
  input <- if (length(findings$heaped) > 0) {
    first_measurement(table, without_heaps(table, findings$heaped), plan)
  } else {
    first
  }
  if (table$source == "rows") warn_infinite(input$counts)
  warnings <- c(table$warnings, findings$warnings)
  for (kind in names(warnings)) warn(kind, warnings[[kind]])
  c(input, list(table = table, warnings = warnings))
}

first_measurement <- function(table, observed, plan) {
  if (table$s_estimated) observed$s <- mad_of(table, observed)
  variances <- if (!is.null(observed$df)) {
    plan$given$variances %||% fit_variance_prior(observed, plan$shaped)
  }
  input <- measured(table, observed, new_measurement(variances))
  if (plan$needs_rows) check_usable(input$counts)
  input
}

measured <- function(table, observed, measurement) {
  observed <- measure(measurement, observed)
  same <- identical(observed, table$observed)
  rows <- if (same) table$rows else fitted_rows(observed)
  if (!is.null(measurement$variances)) {
    measurement$variances$typical_df <- typical_df(rows)
    measurement$variances$given_df <- range(observed$df, na.rm = TRUE)
  }
  list(
    measurement = measurement, observed = observed, rows = rows,
    counts = table_counts(table, rows, observed$heaped),
    s_range = if (table$s_estimated) rep(observed$s, 2) else table$s_range
  )
}

# The `observed` data, with the normal or t observations that they stand for.
measure <- function(measurement, observed) {
  if (!is.null(observed$df)) {
    variances <- measurement$variances %||%
      unmoderated(stats::median(observed$s))
    observed$moderated <- moderate(observed, variances)
    observed$spline <- variances$spline
  }
  observed
}

# The degrees of freedom at which a prior is fitted.
error_df <- function(measurement) measurement$variances$typical_df %||% Inf

# A sketch knows its own counts, and its points stand for many rows.
table_counts <- function(table, rows, heaped) {
  size <- round(sum(values_at(table$observed$weight %||% 1, heaped)))
  counts <- c(
    if (table$source == "sketch") table$counts else rows$counts,
    fitted_exactly = 0, heaped = size
  )
  from <- if (table$source == "sketch") "used" else "missing"
  replace(counts, from, counts[[from]] - size)
}

# The s that `s = "mad"` asks for.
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
    values <- values - cpp_locations(model, rows, FALSE, 1L)[[1]][used]
  }
  robust_sd(values)
}

robust_sd <- function(values) {
  s <- stats::mad(values)
  if (!are_errors(s, 1)) {
    abort(
      "`s = \"mad\"` failed: the median absolute deviation (MAD) is ",
      if (s < 1) "zero, as more than half of the values are equal" else s,
      ". Give `s` as a number."
    )
  }
  s
}
