# The measurement says how the user's numbers become observations with a known
# likelihood, and how answers go back (docs/architecture.md). A fit makes it
# once. predict(), `fix_g = TRUE` and sketches replay it with measure().

# * `kind`: one of table_kinds();
# * `scale`: the one that the likelihood needs, or one that was learnt;
# * `variances`: their prior, if s is estimated;
# * `null`: the error that the rows share.
# measured_on() adds any `rounding` of x, the `bounds` of printed numbers, the
# `adjustment` of records, and for lifts that their estimates are `additive`.
new_measurement <- function(kind = "estimates", scale = NULL, variances = NULL,
                            null = new_null()) {
  list(kind = kind, scale = scale, variances = variances, null = null)
}

# What an estimator asks of measure_table():
# * `needs_rows`, `checks`: whether a table with no usable row is refused, and
#   whether the rows are checked against the model;
# * `posteriors`: whether they are wanted, so that counts need a link;
# * `shaped`: whether the variances' prior may have a fitted shape;
# * `if_s_follows_x`: whether to "rescale" the rows then, to do so and "average"
#   with the rows as they are, only to "note" it, or to "ignore" it;
# * `null`: as in ebnm_mixture();
# * `given`: a measurement to replay, or NULL.
new_plan <- function(needs_rows = TRUE, checks = TRUE, posteriors = FALSE,
                     shaped = FALSE, if_s_follows_x = "ignore",
                     null = "theoretical", given = NULL) {
  stopifnot(if_s_follows_x %in% c("rescale", "average", "note", "ignore"))
  as.list(environment())
}

# The input of an estimator:
# * `table`: the value of read_table();
# * `measurement`, and the `observed` data as it leaves them;
# * `rows`: those data for the core, with their `counts` and their `s_range`;
# * `s_follows_x`: whether a variance function was found;
# * `warnings`: the texts of those that were given.
# For an average, measure_table() adds the learnt scale's `scale_lead`, and a
# function that makes the `unscaled` input.
new_input <- function(table, measurement, observed, rows, counts, s_range) {
  list(
    table = table, measurement = measurement,
    observed = validate_observed(observed), rows = rows, counts = counts,
    s_range = s_range, s_follows_x = FALSE, warnings = NULL
  )
}

measure_table <- function(table, plan) {
  if (plan$needs_rows && is.null(table$observed$df)) check_usable(table$counts)
  likelihood <- likelihood_of(table)
  scale <- plan$given$scale %||% likelihood$known_scale(table, plan)
  table["rounding"] <- list(plan$given$rounding %||% find_rounding(table, plan))
  first <- measured_on(scale, table, table$observed, plan)

  # Spikes of tied values are left out of the fit.
  checked <- plan$checks && can_be_checked(table, first$measurement)
  faults <- if (checked) find_faults(table, first)
  kept <- without_tied_rows(table, faults$tied)
  if (length(faults$tied) > 0) first <- measured_on(scale, table, kept, plan)

  found <- if (checked) learnt_scale(first, plan)
  learnt <- found$scale

  # Made only if it is used, since most kernel fits have no need of it.
  delayedAssign("rescaled", if (is.null(learnt)) {
    first
  } else {
    measured_on(learnt, table, kept, plan)
  })
  rescales <- plan$if_s_follows_x %in% c("rescale", "average")
  input <- with_null(if (rescales) rescaled else first, kept, plan)
  input$s_follows_x <- !is.null(learnt)
  if (all(input$s_follows_x, plan$if_s_follows_x == "average")) {
    input$scale_lead <- found$lead
    input$unscaled <- function() with_null(first, kept, plan)
  }

  mistakes <- if (checked) mistake_warnings(table, learnt, faults$misfit)
  misfit <- misfit_warning(faults, learnt, rescaled)
  with_warnings(input, plan, c(
    table$warnings, faults$warnings,
    if (plan$checks) collection_warnings(table, misfit, mistakes),
    mistakes
  ))
}

# Gives the `warnings`, and those about the measurement, and records them.
with_warnings <- function(input, plan, warnings) {
  table <- input$table
  input["warnings"] <- list(c(
    warnings,
    if (!has_link(input$measurement)) {
      approximation_warning(table$observed, table$rows)
    },
    if (is.null(plan$given)) not_null_warning(input)
  ))

  if (table$source == "rows") warn_infinite(input$counts)
  warn_each(input$warnings)
  input
}

# An offset is on the scale of the table, so with one no other scale is learnt.
learnt_scale <- function(input, plan) {
  if (plan$if_s_follows_x == "ignore" || !is.null(input$observed$known_part)) {
    return(NULL)
  }

  found <- find_scale(input, contested = plan$posteriors)
  if (plan$if_s_follows_x == "average" || isTRUE(found$lead > 0)) found
}

# Counts, bounds or a warning about the table's making would explain any misfit.
can_be_checked <- function(table, measurement) {
  !likelihood_of(table)$discrete && !has_link(measurement) &&
    !is_censored(table$observed) &&
    !any(names(table$warnings) %in% c("p_values", "lopsided", "shrunk_already"))
}

# The input on this `scale`, with the variances' prior that suits it.
measured_on <- function(scale, table, observed, plan) {
  if (table$s_estimated) observed$s <- mad_of(table, observed)

  measurement <- new_measurement(table$kind, scale)
  measurement$stand_in <- plan$given$stand_in
  measurement$rival <- plan$given$rival
  measurement$additive <- are_additive(table, measurement, plan)
  measurement$bounds <- observed$bounds
  measurement$adjustment <- observed$adjustment
  measurement$rounding <- table$rounding
  if (!is.null(observed$df)) {
    measurement$variances <- replayed_variances(plan$given, observed) %||%
      fit_variance_prior(on_scale(measurement, observed), plan$shaped)
  }

  input <- measured(table, observed, measurement)
  if (plan$needs_rows) check_usable(input$counts)
  input
}

# TRUE if the estimates are the posterior means of lifts, and else NULL. Under
# normal errors, the wide component of a short table would set those of any row
# that has no events.
are_additive <- function(table, measurement, plan) {
  sound <- is_conditional(measurement) || table$source == "sketch" ||
    isTRUE(plan$given$additive)
  if (table$kind == "lift" && sound) TRUE
}

measured <- function(table, observed, measurement) {
  observed <- measure(measurement, observed)
  unchanged <- identical(observed, table$observed)
  rows <- if (unchanged) table$rows else fitted_rows(observed)

  if (!is.null(measurement$variances)) {
    measurement$variances$typical_df <- typical_df(rows)
    measurement$variances$given_df <- range(observed$df, na.rm = TRUE)
  }

  new_input(
    table, measurement, observed, rows,
    counts = table_counts(table, rows, observed$heaped),
    s_range = if (table$s_estimated) rep(observed$s, 2) else table$s_range
  )
}

# The `observed` data, with the observations that they stand for.
measure <- function(measurement, observed) {
  if (!is.null(measurement$rival)) {
    observed$rival <- reading_of(measure(measurement$rival, observed))
  }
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

# The counts that a fit records, in which the `tied` rows are a kind of their
# own.
table_counts <- function(table, rows, tied) {
  size <- round(sum(weights_at(table$observed, tied)))

  # A sketch knows its own counts. Among rows, the tied ones count as missing.
  if (table$source == "sketch") {
    counts <- table$counts
    counts[["used"]] <- counts[["used"]] - size
  } else {
    counts <- rows$counts
    counts[["missing"]] <- counts[["missing"]] - size
  }
  c(counts, fitted_exactly = 0, heaped = size)
}
