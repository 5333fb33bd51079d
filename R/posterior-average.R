# The posterior of a fit that averages two models (R/mixture-readings.R). The
# rival model is on the user's scale. Thresholds, quantiles and draws are passed
# on the scale of the fit, as they are for one model.

has_rival <- function(model, rows) {
  !is.null(model[["rival"]]) && !is.null(rows[["rival"]])
}

# Each model with its `rows` and its `share`, and the maps of values from the
# fit's scale to its own and back.
both_models <- function(fit, rows) {
  rival <- fit$model$rival
  rival$model$known <- fit$model$known
  scale <- replace(fit$measurement$scale, "sign", 0)

  list(
    list(
      model = fit$model, rows = rows[names(rows) != "rival"],
      share = 1 - rival$share,
      to_own = identity, to_fit = identity, scale = fit$measurement$scale
    ),
    list(
      model = rival$model, rows = rows$rival, share = rival$share,
      to_own = function(values) map_values(scale, values, TRUE)$values,
      to_fit = function(values) map_values(scale, values)$values
    )
  )
}

averaged <- function(models, answer) {
  Reduce(`+`, lapply(models, function(one) one$share * answer(one)))
}

# As summarise_posterior(). The log likelihood is that of the first model.
summarise_average <- function(fit, rows, wanted, lower, upper, probs) {
  models <- both_models(fit, rows)
  values <- summarise_posterior(
    fit$model, rows, intersect(wanted, "log_likelihood")
  )
  if (any(c("mean", "sd") %in% wanted)) {
    values[c("mean", "sd")] <- average_moments(models)
  }

  if (any(c("lfsr", "lfdr") %in% wanted)) {
    values$lfdr <- average_null_mass(models)
    at_least <- average_chance(models, lower, Inf) + (lower == 0) * values$lfdr
    values$lfsr <- pmin(average_chance(models, -Inf, upper), at_least, 1)
  }

  if ("quantiles" %in% wanted) {
    values$quantiles <- unlist(lapply(probs, average_quantile, models))
  }
  values[wanted]
}

average_moments <- function(models) {
  own <- lapply(models, function(one) {
    summarise_posterior(one$model, one$rows, c("mean", "sd"), scale = one$scale)
  })
  share <- models[[2]]$share
  gap <- own[[2]]$mean - own[[1]]$mean
  gap[is.infinite(own[[1]]$mean)] <- 0

  variance <- (1 - share) * own[[1]]$sd^2 + share * own[[2]]$sd^2 +
    share * (1 - share) * gap^2
  list(mean = own[[1]]$mean + share * gap, sd = sqrt(variance))
}

average_null_mass <- function(models) {
  averaged(models, function(one) {
    summarise_posterior(one$model, one$rows, "lfdr")$lfdr
  })
}

average_chance <- function(models, lower, upper) {
  averaged(models, function(one) {
    summarise_posterior(
      one$model, one$rows, "between",
      lower = one$to_own(lower), upper = one$to_own(upper)
    )$between
  })
}

# The average's quantile lies between the two models' own.
average_quantile <- function(p, models) {
  own <- lapply(models, function(one) {
    found <- summarise_posterior(one$model, one$rows, "quantiles", probs = p)
    one$to_fit(found$quantiles)
  })
  low <- pmin(own[[1]], own[[2]])
  high <- pmax(own[[1]], own[[2]])
  if (p %in% 0:1) {
    return(if (p == 0) low else high)
  }

  excess <- function(values, at) {
    average_chance(models_at(models, at), -Inf, values) - p
  }

  # A spike at zero holds the quantile, or else shows which side it lies on.
  at <- which(low <= 0 & high >= 0 & low < high)
  through_zero <- excess(0, at)
  below_zero <- through_zero - average_null_mass(models_at(models, at))
  low[at[below_zero <= 0]] <- 0
  high[at[through_zero >= 0]] <- 0

  at <- which(low < high)
  replace(high, at, false_position(excess, low[at], high[at], at))
}

models_at <- function(models, at) {
  for (k in seq_along(models)) {
    models[[k]]$rows <- rows_at(models[[k]]$rows, at)
  }
  models
}
