# A model is the prior as the core reads it: with its uncertainty, and with its
# dependence on s and on covariates. docs/formats.md names the stored fields.

# The same prior for every row. It is `known` unless it has an `uncertainty`.
plain_model <- function(prior, uncertainty = NULL) {
  parts <- unclass(prior)[c("weight", "mean", "sd")]
  member <- list(groups = list(c(parts, list(doubt = uncertainty))))
  list(variants = list(member), known = is.null(uncertainty))
}

# The covariates that the model itself reads.
model_terms <- function(fit) if (!shrinks_residuals(fit)) fit$regression$terms

# A prior that a plain mixture cannot hold carries its model. The copy of its
# own fields shows whether it has been edited since.
with_dependence <- function(prior, model, terms, always = FALSE) {
  members <- model$variants
  groups <- members[[1]]$groups
  if (always || length(members) + length(groups) > 2 || groups[[1]]$moves ||
        model$nonnegative) {
    attr(prior, "dependence") <- list(
      model = model, terms = terms, average = c(unclass(prior))
    )
  }
  prior
}

# A fit's prior as it is handed on, with the measurement that it belongs to, and
# the names of its covariates if all proved `idle`.
portable_prior <- function(fit, mode) {
  prior <- fit$prior
  measurement <- fit$measurement
  if (!is.null(measurement$scale) && !shrinks_residuals(fit)) {
    prior <- with_dependence(
      prior_for_user(measurement$scale, prior), fit$model, model_terms(fit),
      TRUE
    )
  }
  if (is.null(attr(prior, "dependence"))) {
    attr(prior, "idle") <- names(model_terms(fit))
  }
  # The guard on lists is no part of a prior that is taken as true.
  if (measurement$null$kind == "cautious") measurement$null <- new_null()
  if (!identical(measurement, new_measurement())) {
    attr(prior, "measurement") <- measurement
  }
  # flashier drops a `normalmix` as a start unless its sds span the data, which
  # those of atoms never do.
  if (mode == "solver" && fit$method == "npmle") class(prior) <- class(prior)[1]
  prior
}

# The `model` of a given prior, the `terms` that encode its covariates, and its
# `measurement`, for a table of this `kind`. The prior stands alone if it lacks
# what its dependence needs.
given_model <- function(prior, name, by_s = TRUE, covariates = FALSE,
                        kind = "estimates") {
  dependence <- attr(prior, "dependence")
  model <- dependence$model
  check_schema(attributes(prior), "prior", name, list(
    measurement = optional(is_measurement)
  ))
  measurement <- upgraded_measurement(
    attr(prior, "measurement") %||% new_measurement()
  )
  kinds <- unique(c(measurement$kind, kind))
  same_kind <- length(kinds) == 1 || !any(is_counts(kinds))
  usable <- identical(dependence$average, c(unclass(prior))) && same_kind
  residual <- isTRUE(attr(prior, "of_residuals"))
  if (!covariates && any(residual, usable & !is.null(dependence$terms))) {
    warn(
      "average_row",
      "This prior was fitted with covariates, and none are given, so it is ",
      "not the prior of any one row: the rule is that for the average row. ",
      "For the fit's own estimates, use `predict()` on the fit."
    )
    usable <- FALSE
  }
  if (usable) {
    check_schema(attributes(prior), "prior", name, list(
      dependence = function(own) is_model(model, own$terms)
    ))
    usable <- by_s || !"s" %in% unlist(model_causes(model, dependence$terms))
  }
  if (!usable) {
    residual <- all(same_kind, covariates, residual)
    return(model_alone(prior, measurement, kind, residual))
  }
  model$known <- TRUE
  list(model = model, terms = dependence$terms, measurement = measurement)
}

# What a prior shows is on the user's scale, unless it is that of a `residual`.
model_alone <- function(prior, measurement, kind, residual) {
  if (is_counts(kind) && !residual) {
    abort(
      "`fix_g = TRUE` with counts needs the unchanged prior of a fit to the ",
      "same kind of counts, since it is fitted to log odds or log rates."
    )
  }
  if (!is.null(measurement$scale) && !residual) measurement <- NULL
  list(model = plain_model(prior), measurement = measurement)
}

# The prior of a row with this s, at the centre of any covariates.
prior_at <- function(model, s, terms = NULL) {
  column <- list(values = 0, centre = 0, scale = 1)
  level <- list(values = 0L, levels = most_levels + 1)
  parts <- cpp_prior_of_row(model, list(
    x = 0, s = s, columns = rep(list(column), length(column_labels(terms))),
    factors = rep(list(level), length(factor_labels(terms)))
  ))
  normal_mixture(parts$weight, parts$mean, parts$sd)
}

# What changes the prior's location, scale and weights, in the members that
# together have at least the share `least`.
model_causes <- function(model, terms, least = 0) {
  columns <- column_labels(terms)
  causes <- function(effect) {
    c(
      if (length(c(effect$curve, effect$cuts)) > 0) "s",
      columns[which(effect$slopes != 0)],
      factor_labels(terms)[which(lengths(effect$levels) > 0)]
    )
  }
  shares <- vapply(model$variants, function(each) each$share %||% 1, 0)
  aspects <- list(
    location = function(member) causes(member[["location"]]),
    scale = function(member) {
      union(causes(member$log_scale), if (isTRUE(member$extra[1] > 0)) "s")
    },
    weights = function(member) {
      unique(unlist(lapply(member$groups, function(each) causes(each$logit))))
    }
  )
  lapply(aspects, function(aspect) {
    found <- lapply(model$variants, aspect)
    Filter(function(cause) {
      sum(shares[vapply(found, is.element, TRUE, el = cause)]) > least
    }, unique(unlist(found)))
  })
}

# The same for a fit, without the covariates that are within chance of zero.
found_causes <- function(fit) {
  causes <- model_causes(fit$model, model_terms(fit), 0.5)
  table <- fit$regression$coefficients
  # Every column is in the location, whether or not it matters there.
  idle <- which(table$effect == "mean" & !table$term %in% "s" &
                  abs(table$estimate %||% 0) < 2 * table$std.error)
  causes$location <- setdiff(causes$location, table$term[idle])
  causes
}

# NULL if the prior is the same in every row.
describe_dependence <- function(fit) {
  causes <- found_causes(fit)
  aspects <- c("location", "scale", "weights")[lengths(causes) > 0]
  if (length(aspects) == 0) {
    return(NULL)
  }
  sources <- vapply(causes[aspects], first_ten, "")
  words <- c(
    location = "centre", scale = "spread",
    weights = "share of zeros or other parts"
  )
  changed <- vapply(
    split(words[aspects], factor(sources, unique(sources))), paste, "",
    collapse = " and "
  )
  paste0(names(changed), ", in its ", changed, collapse = "; ")
}
