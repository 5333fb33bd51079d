# The three ways to a mixture fit's prior. Each returns the `data` that it was
# fitted to, as from unregressed(), their `sample`, and the fit's own `fields`.

# The sample of counts holds their roots, as a sketch of them does.
mixture_sample <- function(input, rows, ...) {
  if (has_link(input$measurement)) {
    return(input$table$sample)
  }
  sample_of(error_rows(rows), ...)
}

# A sample as rows for the core.
sample_rows <- function(sample, measurement) {
  if (has_link(measurement)) {
    return(observed_rows(on_scale(measurement, sample)))
  }
  variances <- measurement$variances
  spline <- inflated_spline(variances$spline, measurement$null)
  as_rows(c(sample, list(df = variances$typical_df, spline = spline)))
}

# What one prior for all the `rows` is fitted to. The roots of counts know no
# baseline.
fitting_rows <- function(input, rows, sample) {
  whole <- !is.null(rows$events) && !is.null(rows[["baseline"]])
  if (whole) rows else sample_rows(sample, input$measurement)
}

# `by_s` is from change_with_s().
fit_auto <- function(input, prior, by_s) {
  terms <- input$table$terms
  sample <- mixture_sample(input, input$rows)
  # No rate is zero, so no spike is tried there.
  zero_matters <- !has_link(input$measurement)
  # Once an empirical null is taken out, no narrow part of the prior may take up
  # what is left of the shared error.
  centred <- prior == "auto" && input$measurement$null$kind == "empirical"
  fitted <- cpp_fit_auto(
    fitting_rows(input, input$rows, sample), input$rows, input$counts[["used"]],
    if (centred) "centred" else prior, zero_matters, by_s, thread_count()
  )
  model <- with_shared_control(c(fitted$model, known = FALSE), input$rows)
  parts <- fitted$average
  if (length(parts$weight) == 0) parts <- model$variants[[1]]$groups[[1]]
  regression <- if (!is.null(terms)) {
    describe_regression(terms, fitted$coefficients, input$counts[["used"]])
  }
  list(data = unregressed(input, regression), sample = sample, fields = list(
    prior = with_dependence(as_normal_mixture(parts), model, terms),
    model = model, method = prior, parameters = fitted$parameters,
    by_s = !by_s %in% c("never", "spread only") && !fitted$underdispersed
  ), underdispersed = fitted$underdispersed)
}

# The error of a control that all the rows share moves the whole prior, and no
# number of rows can show it. So it is part of the prior's uncertainty. If it is
# the share 1 - k of a row's variance n, a part with variance v leaves it in the
# posterior when widened to (v + n) / k^2 - n.
with_shared_control <- function(model, rows) {
  shared <- rows[["shared_s"]]
  if (is.null(shared)) {
    return(model)
  }
  noise <- stats::median(rows$s[rows_of_kind(rows, "used")])^2
  own <- max(1 - shared^2 / noise, 0.1)
  widened <- function(group) {
    variance <- (group$sd^2 + noise) / own^2 - noise
    group$doubt <- (group$doubt^4 + pmax(variance^2 - group$sd^4, 0))^0.25
    group
  }
  model$variants <- lapply(model$variants, function(member) {
    replace(member, "groups", list(lapply(member$groups, widened)))
  })
  model
}

fit_fixed <- function(input, prior, given) {
  idle <- identical(attr(prior, "idle"), names(input$table$terms))
  terms <- given$terms %||% if (idle) input$table$terms
  data <- if (is.null(terms)) {
    regressed(input)
  } else {
    unregressed(input, list(terms = terms, rank = 1))
  }
  list(
    data = data, sample = mixture_sample(input, data$rows, most_raw = Inf),
    fields = list(
      prior = prior, model = given$model, method = "fixed", parameters = 0
    )
  )
}

fit_npmle <- function(input, start) {
  data <- regressed(input, uncertain = TRUE)
  rescaled <- !is.null(input$measurement$scale) && data$shrinks != "residuals"
  if (!is.null(start) && rescaled) {
    places <- map_values(input$measurement$scale, start$mean)$values
    start <- normal_mixture(start$weight, limit_size(places, 1e300))
  }
  sample <- mixture_sample(input, data$rows)
  fitted <- cpp_fit_npmle(
    fitting_rows(input, data$rows, sample), start %||% list(), thread_count()
  )
  atoms <- fitted$prior
  prior <- as_normal_mixture(atoms)
  if (!fitted$converged) {
    warn(
      "unconverged",
      "The maximum-likelihood prior did not converge: its log likelihood may ",
      "be up to ", signif(fitted$gap, 2), " too low. ",
      "Pass the fit as `g_init` to go on."
    )
  }
  score <- function(prior) log_likelihood(plain_model(prior), data$rows)
  if (!is.null(start) && isTRUE(score(start) > score(prior))) {
    prior <- as_normal_mixture(start)
    atoms$doubt <- atoms$doubt[pmax(findInterval(prior$mean, atoms$mean), 1)]
  }
  if (data$shrinks == "residuals") attr(prior, "of_residuals") <- TRUE
  list(data = data, sample = sample, fields = list(
    prior = prior, model = plain_model(prior, atoms$doubt), method = "npmle",
    parameters = 2 * length(prior$mean) - 1,
    convergence = fitted[c("converged", "gap", "iterations")]
  ))
}
