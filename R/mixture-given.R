# A prior that is given, as `g_init` or to bayes_rule().

# The `model` of a given prior, the `terms` that encode its covariates, and its
# `measurement`, for a table of this `kind`. The prior stands alone if it lacks
# what its dependence needs.
given_model <- function(prior, name, by_s = TRUE, covariates = FALSE,
                        kind = "estimates") {
  check_schema(attributes(prior), "prior", name, list(
    measurement = optional(is_measurement)
  ))
  measurement <- upgraded_measurement(
    attr(prior, "measurement") %||% new_measurement()
  )
  likelihood <- likelihood_of(list(kind = kind))
  same_family <- identical(likelihood_of(measurement)$family, likelihood$family)

  # A prior that was edited since its fit no longer matches its model.
  dependence <- attr(prior, "dependence")
  usable <- same_family && identical(dependence$average, c(unclass(prior)))

  residual <- isTRUE(attr(prior, "of_residuals"))
  needs_covariates <- residual || (usable && !is.null(dependence$terms))
  if (needs_covariates && !covariates) {
    warn_average_row()
    usable <- FALSE
  }

  if (!usable || !model_serves(prior, name, by_s)) {
    residual <- all(residual, same_family, covariates)
    return(model_alone(prior, measurement, likelihood, residual))
  }

  model <- dependence$model
  model$known <- TRUE
  list(model = model, terms = dependence$terms, measurement = measurement)
}

# A model that changes with s serves only if the prior may do so.
model_serves <- function(prior, name, by_s) {
  check_schema(attributes(prior), "prior", name, list(
    dependence = function(own) is_model(own$model, own$terms)
  ))

  dependence <- attr(prior, "dependence")
  by_s || !"s" %in% unlist(model_causes(dependence$model, dependence$terms))
}

warn_average_row <- function() {
  warn(
    "average_row",
    "This prior was fitted with covariates, and none are given, so it is not ",
    "the prior of any one row: the rule is that for the average row. For the ",
    "fit's own estimates, use `predict()` on the fit."
  )
}

# What a prior shows is on the user's scale, unless it is that of a `residual`.
model_alone <- function(prior, measurement, likelihood, residual) {
  if (!is.null(likelihood$link) && !residual) {
    abort(
      "`fix_g = TRUE` with counts or records needs the unchanged prior of a ",
      "fit to the same kind of table, since it lies on the scale of a link."
    )
  }
  if (!is.null(measurement$scale) && !residual) measurement <- NULL
  list(model = plain_model(prior), measurement = measurement)
}
