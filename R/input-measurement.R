# The measurement says how the user's numbers become normal observations, and
# how answers go back (docs/architecture.md). A fit makes it once. predict(),
# `fix_g = TRUE` and sketches replay it with measure().

# `kind` is one of `table_kinds`. Counts have a known `scale`, and other tables
# may have one that was learnt.
new_measurement <- function(kind = "estimates", scale = count_scales[[kind]],
                            variances = NULL, null = new_null()) {
  list(kind = kind, scale = scale, variances = variances, null = null)
}

# What an estimator asks of measure_table():
# * `needs_rows`, `checks`: whether a table with no usable row is refused, and
#   whether the rows are checked against the model;
# * `posteriors`: whether they are wanted, so that counts need a link;
# * `shaped`: whether the variances' prior may have a fitted shape;
# * `follows`: what to do if s follows x, which is to "rescale", only to "note"
#   it, or to "ignore" it;
# * `null`: as in ebnm_mixture();
# * `given`: a measurement to replay, or NULL.
new_plan <- function(needs_rows = TRUE, checks = TRUE, posteriors = FALSE,
                     shaped = FALSE, follows = "ignore", null = "theoretical",
                     given = NULL) {
  as.list(environment())
}

# The input of an estimator, from a value of read_table(): the `measurement`,
# the `observed` data as it leaves them, their `rows`, and what a fit records
# about those.
measure_table <- function(table, plan) {
  if (plan$needs_rows && is.null(table$observed$df)) check_usable(table$counts)
  given_scale <- plan$given$scale %||% known_scale(table, plan)
  table$rounding <- plan$given$rounding %||% find_rounding(table, plan)
  first <- measured_on(given_scale, table, table$observed, plan)
  checked <- plan$checks & follows_model(table)
  found <- if (checked) find_faults(table, first)
  kept <- without_heaps(table, found$heaped)
  if (length(found$heaped) > 0) {
    first <- measured_on(given_scale, table, kept, plan)
  }
  # An offset is on the scale of the table, so no other is learnt.
  seeks <- all(checked, plan$follows != "ignore", is.null(kept$known_part))
  learnt <- if (seeks) find_scale(first, plan$posteriors)
  # Made only if it is used, since most kernel fits have no need of it.
  delayedAssign("rescaled", if (is.null(learnt)) {
    first
  } else {
    measured_on(learnt, table, kept, plan)
  })
  input <- if (plan$follows == "rescale") rescaled else first
  input <- with_null(input, table, kept, plan)
  warnings <- c(
    table$warnings, found$warnings, misfit_warning(found, learnt, rescaled),
    if (checked) mistake_warnings(table, learnt, found$misfit),
    count_warnings(table, plan),
    if (is.null(plan$given)) not_null_warning(input)
  )
  if (table$source == "rows") warn_infinite(input$counts)
  warn_each(warnings)
  follows <- !is.null(learnt)
  c(input, list(table = table, follows = follows, warnings = warnings))
}

# Counts, bounds or a warning about the table's making would explain any misfit.
follows_model <- function(table) {
  !table$kind %in% discrete_kinds && !is_censored(table$observed) &&
    !any(names(table$warnings) %in% c("p_values", "lopsided", "shrunk_already"))
}

# The input on this `scale`, with the variances' prior that suits it.
measured_on <- function(scale, table, observed, plan) {
  if (table$s_estimated) observed$s <- mad_of(table, observed)
  measurement <- new_measurement(table$kind, scale)
  measurement$stand_in <- plan$given$stand_in
  measurement$bounds <- observed$bounds
  measurement$rounding <- table$rounding
  if (!is.null(observed$df)) {
    measurement$variances <- replayed_variances(plan$given, observed) %||%
      fit_variance_prior(on_scale(measurement, observed), plan$shaped)
  }
  input <- measured(table, observed, measurement)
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
  observed <- on_scale(measurement, observed)
  if (!is.null(observed$df)) {
    variances <- measurement$variances %||%
      unmoderated(stats::median(observed$s))
    observed$moderated <- moderate(observed, variances, by_design(measurement))
    observed$spline <- variances$spline
  }
  observed <- without_curvature(measurement$scale, observed)
  observed <- without_shared_error(measurement$null, observed)
  if (!is.null(observed$known_part)) {
    observed$residual <- normal_of(observed)$x - observed$known_part
    observed$baseline <- observed$known_part
    observed$baseline[rows_of_kind(observed_rows(observed), "missing")] <- NA
  }
  observed
}

# Where s follows x, the variances' trend is still a fact of the design. The
# prior may then change with that in place of s.
by_design <- function(measurement) {
  has_learnt_scale(measurement) && !is.null(measurement$variances$trend)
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
