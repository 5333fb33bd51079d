# A model is the prior as the core reads it: with its uncertainty, and with its
# dependence on s and on covariates. docs/formats.md names the stored fields.

# The same prior for every row. It is `known` unless it has an `uncertainty`.
plain_model <- function(prior, uncertainty = NULL) {
  group <- c(mixture_fields(prior), list(doubt = uncertainty))
  candidate <- list(groups = list(group))

  model <- list(variants = list(candidate), known = is.null(uncertainty))
  model$of_residuals <- attr(prior, "of_residuals")
  model
}

mixture_fields <- function(prior) unclass(prior)[c("weight", "mean", "sd")]

first_group <- function(model) model$variants[[1]]$groups[[1]]

# Whether one normal mixture says all that the model does.
is_plain <- function(model) {
  length(model$variants) == 1 && length(model$variants[[1]]$groups) == 1 &&
    !isTRUE(first_group(model)$moves == 1) && !isTRUE(model$nonnegative == 1)
}

# A fit's prior on the scale of the fit, averaged over the rows.
average_prior <- function(fit) {
  model <- fit$model
  prior <- as_normal_mixture(model$average %||% first_group(model))
  attr(prior, "of_residuals") <- model$of_residuals

  if (is_plain(model)) prior else with_dependence(prior, fit)
}

# A fit stores its prior once, as its `model`. These methods derive the field
# `prior` from that.
#' @export
`$.ebnm_mixture` <- function(x, name) {
  if (name == "prior") derived_prior(x) else NextMethod()
}

#' @export
`[[.ebnm_mixture` <- function(x, i, ...) {
  if (identical(i, "prior")) derived_prior(x) else NextMethod()
}

# Before format 5, a fit stored that field too.
derived_prior <- function(fit) .subset2(fit, "prior") %||% average_prior(fit)

# The covariates that the model itself reads.
model_terms <- function(fit) if (!shrinks_residuals(fit)) fit$regression$terms

# A prior that a plain mixture cannot hold carries its model. The copy of its
# own fields shows whether it has been edited since.
with_dependence <- function(prior, fit) {
  attr(prior, "dependence") <- list(
    model = fit$model, terms = model_terms(fit), average = c(unclass(prior))
  )
  prior
}

# A fit's prior as it is handed on, with the measurement that it belongs to, and
# the names of its covariates if all proved `idle`.
portable_prior <- function(fit, mode) {
  prior <- average_prior(fit)
  measurement <- fit$measurement
  if (is_conditional(measurement)) measurement["scale"] <- list(NULL)
  if (!is.null(measurement$scale) && !shrinks_residuals(fit)) {
    prior <- with_dependence(prior_for_user(measurement$scale, prior), fit)
  }
  if (is.null(attr(prior, "dependence"))) {
    attr(prior, "idle") <- names(model_terms(fit))
  }

  # The Benjamini-Hochberg filter is no part of a prior that is taken as true.
  if (measurement$null$kind == "cautious") measurement$null <- new_null()
  if (!identical(measurement, new_measurement())) {
    attr(prior, "measurement") <- measurement
  }

  # flashier drops a `normalmix` as a start unless its sds span the data, which
  # those of atoms never do.
  atoms <- mode == "solver" && fit$method == "npmle"

  # ebnm would apply a `normalmix` to x and s alone, which is another posterior.
  needs_more <- !is.null(fit$regression) || has_offset(fit) ||
    is_transformed(fit$measurement)
  if (atoms || needs_more) class(prior) <- class(prior)[1]
  prior
}

# The prior of a row with this s, at the centre of any covariates.
prior_at <- function(model, s, terms = NULL) {
  column <- list(values = 0, centre = 0, scale = 1)
  level <- list(values = 0L, levels = most_levels + 1)
  fields <- cpp_prior_of_row(model, list(
    x = 0, s = s, columns = rep(list(column), length(column_labels(terms))),
    factors = rep(list(level), length(factor_labels(terms)))
  ))
  normal_mixture(fields$weight, fields$mean, fields$sd)
}
