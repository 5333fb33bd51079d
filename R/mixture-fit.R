# The three ways to a mixture fit's prior. Each returns the `data` that it was
# fitted to, as from unregressed(), their `sample`, and the fit's own `fields`.

sample_rows <- function(sample, measurement) {
  variances <- measurement$variances
  as_rows(c(sample, list(df = variances$typical_df, spline = variances$spline)))
}

fit_auto <- function(input, prior, by_s) {
  terms <- input$table$terms
  sample <- sample_of(input$rows)
  fitted <- cpp_fit_auto(
    sample_rows(sample, input$measurement), input$rows, input$counts[["used"]],
    match(prior, constraints) - 1L, by_s, thread_count()
  )
  model <- c(fitted$model, known = FALSE)
  parts <- fitted$average
  if (length(parts$weight) == 0) parts <- model$variants[[1]]$groups[[1]]
  regression <- if (!is.null(terms)) {
    describe_regression(terms, fitted$coefficients, input$counts[["used"]])
  }
  list(data = unregressed(input, regression), sample = sample, fields = list(
    prior = with_dependence(as_normal_mixture(parts), model, terms),
    model = model, method = prior, parameters = fitted$parameters, by_s = by_s
  ))
}

fit_fixed <- function(input, prior, given) {
  data <- if (is.null(given$terms)) {
    regressed(input)
  } else {
    unregressed(input, list(terms = given$terms, rank = 1))
  }
  list(
    data = data, sample = sample_of(data$rows, most_raw = Inf), fields = list(
      prior = prior, model = given$model, method = "fixed", parameters = 0
    )
  )
}

fit_npmle <- function(input, start) {
  data <- regressed(input, uncertain = TRUE)
  sample <- sample_of(data$rows)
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
