# The three ways to a mixture fit's prior. Each returns a fit with no outputs.

new_mixture_fit <- function(input, sample, fields) {
  fit <- new_fit(input, sample, fields, "ebnm_mixture")
  class(fit) <- c(class(fit), "ebnm", "list")
  fit
}

sample_rows <- function(sample, variances) {
  as_rows(c(sample, list(df = variances$typical_df, tilt = variances$tilt)))
}

fit_auto <- function(input, prior, by_s) {
  sample <- sample_of(input$rows)
  fitted <- cpp_fit_auto(
    sample_rows(sample, input$variances), input$rows, input$counts[["used"]],
    match(prior, constraints) - 1L, by_s, thread_count()
  )
  model <- fitted$model
  parts <- fitted$average
  if (length(parts$weight) == 0) parts <- model$variants[[1]]$groups[[1]]
  if (!is.null(input$terms)) {
    input$regression <- describe_regression(input, fitted$coefficients)
  }
  new_mixture_fit(input, sample, list(
    prior = with_dependence(as_normal_mixture(parts), model, input$terms),
    model = model, method = prior, parameters = fitted$parameters, by_s = by_s
  ))
}

fit_fixed <- function(input, prior, given) {
  if (is.null(given$terms)) {
    input <- residual_input(input)
  } else {
    input$regression <- list(terms = given$terms, rank = 1)
  }
  sample <- sample_of(input$rows, most_raw = Inf)
  new_mixture_fit(input, sample, list(
    prior = prior, model = given$model, method = "fixed", parameters = 0
  ))
}

fit_npmle <- function(input, start) {
  input <- residual_input(input)
  sample <- sample_of(input$rows)
  fitted <- cpp_fit_npmle(
    sample_rows(sample, input$variances), start %||% list(), thread_count()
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
  score <- function(prior) log_likelihood(plain_model(prior), input$rows)
  if (!is.null(start) && isTRUE(score(start) > score(prior))) {
    prior <- as_normal_mixture(start)
    atoms$doubt <- atoms$doubt[pmax(findInterval(prior$mean, atoms$mean), 1)]
  }
  new_mixture_fit(input, sample, list(
    prior = prior, model = plain_model(prior, atoms$doubt), method = "npmle",
    parameters = 2 * length(prior$mean) - 1,
    convergence = list(
      converged = converged, gap = fitted$gap,
      iterations = as.integer(fitted$iterations)
    )
  ))
}
