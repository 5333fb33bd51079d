# The three ways to a mixture fit's prior. Each returns the `data` that it was
# fitted to, as from unregressed(), their `sample`, and the fit's own `fields`.

sample_rows <- function(sample, measurement) {
  variances <- measurement$variances
  spline <- inflated_spline(variances$spline, measurement$null)
  as_rows(c(sample, list(df = variances$typical_df, spline = spline)))
}

# A `by_s` of NA lets the prior change with s unless x is then underdispersed.
fit_auto <- function(input, prior, by_s) {
  terms <- input$table$terms
  sample <- sample_of(error_rows(input$rows))
  # The normal form of a count is least true at a rate of zero, so no spike is
  # tried there.
  zero_matters <- prior != "auto" || !is_counts(input$measurement$kind)
  # Once an empirical null is taken out, no narrow part of the prior may take up
  # what is left of the shared error.
  centred <- prior == "auto" && input$measurement$null$kind == "empirical"
  fitted <- cpp_fit_auto(
    sample_rows(sample, input$measurement), input$rows, input$counts[["used"]],
    if (centred) "centred" else prior, zero_matters,
    if (is.na(by_s)) "unless underdispersed" else if (by_s) "may" else "never",
    thread_count()
  )
  model <- c(fitted$model, known = FALSE)
  parts <- fitted$average
  if (length(parts$weight) == 0) parts <- model$variants[[1]]$groups[[1]]
  regression <- if (!is.null(terms)) {
    describe_regression(terms, fitted$coefficients, input$counts[["used"]])
  }
  list(data = unregressed(input, regression), sample = sample, fields = list(
    prior = with_dependence(as_normal_mixture(parts), model, terms),
    model = model, method = prior, parameters = fitted$parameters,
    by_s = !isFALSE(by_s) && fitted$underdispersed == 0
  ), underdispersed = fitted$underdispersed == 1)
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
    data = data, sample = sample_of(error_rows(data$rows), most_raw = Inf),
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
    start <- normal_mixture(start$weight, pmin(pmax(places, -1e300), 1e300))
  }
  sample <- sample_of(error_rows(data$rows))
  fitted <- cpp_fit_npmle(
    sample_rows(sample, input$measurement), start %||% list(), thread_count()
  )
  atoms <- fitted$prior
  prior <- as_normal_mixture(atoms)
  converged <- fitted$gap <= fitted$acceptable_gap
  if (!converged) {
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
    convergence = list(
      converged = converged, gap = fitted$gap,
      iterations = as.integer(fitted$iterations)
    )
  ))
}
