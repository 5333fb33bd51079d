# The three ways to a mixture fit's prior. Each returns the `data` that it was
# fitted to, as from unregressed(), their `sample`, and the fit's own `fields`.

# With a link, the sample holds the rows' own data, and not their estimates.
mixture_sample <- function(input, rows, ...) {
  if (has_link(input$measurement)) {
    return(input$table$sample %||% input$rows[c("x", "s", datum_columns)])
  }
  sample_of(error_rows(rows), ...)
}

# A sample as rows for the core.
sample_rows <- function(sample, measurement) {
  if (has_link(measurement)) {
    return(observed_rows(on_scale(measurement, sample)))
  }

  variances <- measurement$variances
  sample$df <- variances$typical_df
  sample$spline <- scaled_spline(variances$spline, measurement$null$inflation)
  as_rows(sample)
}

# What one prior for all the `rows` is fitted to. With a link, the sample does
# not hold the rows' baselines, so residuals are fitted from the rows.
fitting_rows <- function(input, rows, sample) {
  if (has_link(input$measurement) && !is.null(rows[["baseline"]])) {
    return(rows)
  }
  sample_rows(sample, input$measurement)
}

# `by_s` is from change_with_s().
fit_auto <- function(input, prior, by_s) {
  used <- input$counts[["used"]]
  sample <- mixture_sample(input, input$rows)

  # Once an empirical null is taken out, no narrow component may take up what is
  # left of the shared error.
  constraint <- prior
  if (prior == "auto" && input$measurement$null$kind == "empirical") {
    constraint <- "centred"
  }

  fitted <- cpp_fit_auto(
    fitting_rows(input, input$rows, sample), input$rows, used, constraint,
    likelihood_of(input$table)$has_null, by_s, thread_count()
  )

  model <- c(fitted$model, known = FALSE)
  if (length(fitted$average$weight) > 0) {
    model$average <- mixture_fields(as_normal_mixture(fitted$average))
  }

  terms <- input$table$terms
  regression <- if (!is.null(terms)) {
    describe_regression(terms, fitted$coefficients, used)
  }

  may_change <- !by_s %in% c("never", "spread only")
  list(
    data = unregressed(input, regression), sample = sample,
    underdispersed = fitted$underdispersed,
    fields = list(
      model = model, method = prior, parameters = fitted$parameters,
      by_s = may_change && !fitted$underdispersed
    )
  )
}

fit_fixed <- function(input, prior, given) {
  # Covariates that proved idle in the prior's own fit need no regression.
  terms <- given$terms
  if (is.null(terms) &&
        identical(attr(prior, "idle"), names(input$table$terms))) {
    terms <- input$table$terms
  }

  data <- if (is.null(terms)) {
    regressed(input)
  } else {
    unregressed(input, list(terms = terms, rank = 1))
  }

  # The model in a prior from before format 5 lacks its average.
  model <- given$model
  if (!is_plain(model) && is.null(model$average)) {
    model$average <- mixture_fields(prior)
  }

  list(
    data = data, sample = mixture_sample(input, data$rows, most_raw = Inf),
    fields = list(model = model, method = "fixed", parameters = 0)
  )
}

fit_npmle <- function(input, start) {
  data <- regressed(input, uncertain = TRUE)
  residuals <- data$shrinks == "residuals"
  scale <- input$measurement$scale
  if (!is.null(start) && !is.null(scale) && !residuals) {
    places <- map_values(scale, start$mean)$values
    start <- normal_mixture(start$weight, limit_size(places, 1e300))
  }

  sample <- mixture_sample(input, data$rows)
  fitted <- cpp_fit_npmle(
    fitting_rows(input, data$rows, sample), data$rows, mixture_fields(start),
    thread_count()
  )
  if (!fitted$converged) warn_unconverged(fitted$gap)
  prior <- as_normal_mixture(fitted$prior)
  uncertainty <- fitted$prior$doubt

  # The fit is to a sample, so the start may still be the better on the rows.
  score <- function(prior) log_likelihood(plain_model(prior), data$rows)
  if (!is.null(start) && isTRUE(score(start) > score(prior))) {
    uncertainty <- uncertainty[pmax(findInterval(start$mean, prior$mean), 1)]
    prior <- as_normal_mixture(start)
  }
  if (residuals) attr(prior, "of_residuals") <- TRUE

  list(data = data, sample = sample, fields = list(
    model = plain_model(prior, uncertainty), method = "npmle",
    parameters = 2 * length(prior$mean) - 1,
    convergence = fitted[c("converged", "gap", "iterations")]
  ))
}

warn_unconverged <- function(gap) {
  warn(
    "unconverged",
    "The maximum-likelihood prior did not converge: its log likelihood may ",
    "be up to ", signif(gap, 2), " too low. Pass the fit as `g_init` to go on."
  )
}
