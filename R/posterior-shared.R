# What the rows' posteriors have in common (fitting.md). Given the prior, the
# group effects and the controls, the rows are independent. Each of those is
# only estimated, and an error in it moves many rows at once.
#
# To first order, a row's error is its own part plus a sum of *loadings* times
# independent standard normal *factors*. The loadings are a list of
# * `global`: a matrix with a column for each factor that all the rows have;
# * `grouped`: for each grouping of the rows, the `id` of each row's factor, and
#   its `loading` on it.

# The one or two models of a fit (R/posterior-average.R). Each is a list of its
# `model`, its `rows`, its `share` of the average, and the `scale` of its means
# and sds.
models_of <- function(fit, rows, scale) {
  if (has_rival(fit$model, rows)) {
    models <- both_models(fit, rows)
    models[[1]]["scale"] <- list(scale)
    return(models)
  }

  list(list(
    model = fit$model, rows = rows, share = 1, scale = scale, to_fit = identity
  ))
}

# The posterior `mean` and `sd` of the rows `at` under `one` model, and their
# loadings.
shared_posterior <- function(fit, one, at) {
  rows <- one$rows
  whole <- length(at) == length(rows$x) && !is.unsorted(at, strictly = TRUE)
  if (!whole) rows <- rows_at(rows, at)
  found <- summarise_posterior(
    one$model, rows, c("mean", "sd"),
    scale = one$scale
  )

  loadings <- if (fit$model$known) {
    list(global = matrix(0, length(at), 0), grouped = list())
  } else {
    prior_loadings(fit, one, rows, at, found$mean)
  }
  loadings <- with_control_loadings(loadings, fit, one, rows, at, found)
  c(found, list(rows = rows), within_variance(loadings, found$sd))
}

# The first-order loadings can overshoot, so a row shares at most this much of
# its posterior variance. Else a difference could seem to have no error.
most_shared <- 0.9

# The loadings within that limit, with the `shared_variance` of each row.
within_variance <- function(loadings, sd) {
  limit <- most_shared * sd^2
  variance <- rowSums(loadings$global^2)
  for (grouping in loadings$grouped) variance <- variance + grouping$loading^2

  # A row that is known exactly, or not at all, shares nothing.
  over <- which(variance >= limit | is.na(variance + limit))
  factor <- sqrt(limit[over] / variance[over])
  shrink <- function(values) replace(values * factor, !is.finite(factor), 0)

  loadings$global[over, ] <- shrink(loadings$global[over, , drop = FALSE])
  for (k in seq_along(loadings$grouped)) {
    own <- loadings$grouped[[k]]$loading
    loadings$grouped[[k]]$loading[over] <- shrink(own[over])
  }
  variance[over] <- ifelse(is.finite(factor), limit[over], 0)
  c(loadings, list(shared_variance = variance))
}

# Derivatives are differences over this share of a unit change in the prior.
nudge <- 0.1
# This many rows give the information about the prior to a few per cent.
rows_for_information <- 8192

prior_loadings <- function(fit, one, rows, at, means) {
  typical <- fitted_sample(fit, one$rows)
  errors <- errors_at(typical, seq_along(typical$x))
  unit <- stats::quantile(errors, 0.25, names = FALSE)
  models <- nudged_models(one$model, nudge * unit)

  responses <- do.call(cbind, lapply(models, function(model) {
    summarise_posterior(model, rows, "mean", scale = one$scale)$mean - means
  }))
  effects <- regression_loadings(fit, one, at, responses[, 1] / nudge / unit)

  # The information is the outer product of the rows' scores. Random effects
  # take up part of any shift, and so hide it.
  scores <- scores_of(models, one$model, typical)
  scores[, 1] <- scores[, 1] * sqrt(mean(effects$left_of_shift))
  responses[, 1] <- responses[, 1] * effects$left_of_shift
  information <- crossprod(scores) * (used_rows(fit) / nrow(scores))

  # Without data, each change would have the sd of about one typical error. The
  # shift is in units of s, the stretch has none, and the blur is in s^2. Their
  # precisions have twice those powers.
  ridge <- diag(nudge^2 * (unit / stats::median(errors))^c(2, 0, 4))
  whitening <- backsolve(chol(information + ridge), diag(3))
  list(
    global = cbind(responses %*% whitening, effects$global),
    grouped = effects$grouped
  )
}

# Rows that took part in the fit.
fitted_sample <- function(fit, rows) {
  tied <- fit$observed$heaped
  if (length(tied) > 0) rows <- rows_at(rows, seq_along(rows$x)[-tied])
  rows_at(rows, typical_positions(rows, rows_for_information))
}

# A far outlier says more about itself than about the prior, so no row's log
# density counts as changing by more than 1.
scores_of <- function(models, model, rows) {
  model$known <- TRUE
  log_density <- function(each) {
    summarise_posterior(each, rows, "log_density")$log_density
  }

  scores <- do.call(cbind, lapply(models, log_density)) - log_density(model)
  limit_size(replace(scores, !is.finite(scores), 0), 1)
}

# The model after each of three small changes. All but a spike at zero is
# shifted by `step`, or is stretched. Or the whole prior is blurred.
nudged_models <- function(model, step) {
  model$known <- TRUE
  is_free <- function(group) {
    isTRUE(group$moves == 1) | group$mean != 0 | group$sd > 0
  }

  shifted <- function(group) {
    if (!isTRUE(group$moves == 1)) {
      group$mean <- group$mean + step * is_free(group)
    }
    group
  }

  stretched <- function(group) {
    free <- is_free(group)
    weight <- group$weight * free
    centre <- sum(weight * group$mean) / max(sum(weight), 1e-300)
    group$mean <- group$mean + nudge * free * (group$mean - centre)
    group$sd <- group$sd * (1 + nudge)
    group
  }

  blurred <- function(group) {
    may_widen <- is_free(group) | !isTRUE(model$nonnegative == 1)
    group$sd <- step * sqrt((group$sd / step)^2 + may_widen / nudge)
    group
  }

  models <- lapply(list(shifted, stretched, blurred), function(change) {
    model$variants <- lapply(model$variants, function(candidate) {
      replace(candidate, "groups", list(lapply(candidate$groups, change)))
    })
    model
  })

  for (k in seq_along(model$variants)) {
    before <- model$variants[[k]][["location"]]$intercept %||% 0
    models[[1]]$variants[[k]][["location"]]$intercept <- before + step
  }
  models
}

# The loadings on the coefficients and on the random effects, for rows whose
# means move by `response` times a shift in their prior. `left_of_shift` is the
# share of a common shift that a row's random effects would not take up.
regression_loadings <- function(fit, one, at, response) {
  model <- fit$regression$model %||% one$model
  candidate <- model$variants[[length(model$variants)]]
  covariates <- covariates_of(fit$observed)
  response <- response * (model$unit %||% 1)

  found <- list(grouped = list(), left_of_shift = 1)
  if (length(candidate$centres) > 0 && !is.null(covariates)) {
    columns <- do.call(cbind, lapply(covariates$columns, column_values, at))
    covariance <- matrix(candidate$covariance, length(candidate$centres))
    axes <- eigen(covariance, symmetric = TRUE)
    root <- t(t(axes$vectors) * sqrt(pmax(axes$values, 0)))
    found$global <- response * (sweep(columns, 2, candidate$centres) %*% root)
  }

  # A trend in s is least uncertain in the middle, and errs in opposite
  # directions on either side.
  curve <- candidate$location_variance$curve
  if (length(curve) > 0) {
    sds <- sqrt(pmax(curve, 0)) * sign(seq_along(curve) - which.min(curve))
    log_s <- log(values_at(one$rows$s, at) / model$unit)
    trend <- stats::approx(model$knots, sds, log_s, rule = 2)$y
    found$global <- cbind(found$global, response * trend)
  }

  for (k in seq_along(covariates$factors)) {
    variances <- unlist(candidate$location_variance$levels[k])
    if (length(variances) == 0) next

    # The last variance is that between the levels.
    id <- pmin(covariates$factors[[k]]$values[at], length(variances))
    id[is.na(id)] <- length(variances)
    shrinkage <- variances / variances[length(variances)]
    found$grouped <- c(found$grouped, list(list(
      id = id, loading = response * sqrt(variances[id])
    )))
    found$left_of_shift <- found$left_of_shift * shrinkage[id]

    # An error in that variance shrinks all the effects too much or too little.
    effects <- c(candidate$location$levels[[k]], 0) / model$unit
    log_error <- min(sqrt(2 / sum((1 - shrinkage)^2)), 1)
    stretch <- (effects * shrinkage * log_error)[id]
    found$global <- cbind(found$global, response * stretch)
  }
  found
}

# A control with more events lowers its rows' x. It lowers their s too, on which
# the prior may depend.
with_control_loadings <- function(loadings, fit, one, rows, at, posterior) {
  controls <- fit$observed$controls
  if (is.null(controls$id)) {
    return(loadings)
  }

  share <- controls$share[at]
  error <- ifelse(is.finite(rows$s), share * rows$s, 0)
  fall <- exp(-nudge * error * (1 - share^2) / 2)
  rows$x <- rows$x - nudge * error
  rows$s <- rows$s * fall
  rows$error_ratio <- rows$error_ratio / fall
  moved <- summarise_posterior(one$model, rows, "mean", scale = one$scale)$mean
  variance <- ((posterior$mean - moved) / nudge)^2

  # What shrinking removes of the controls' mean error goes into the prior.
  if (!fit$model$known) {
    slope <- if (is.null(one$scale)) 1 else 1 + posterior$mean
    kept <- pmin(variance / (slope * error)^2, 1, na.rm = TRUE)
    in_prior <- (rows$shared_s %||% 0) * slope * sqrt(1 - kept)
    loadings$global <- cbind(loadings$global, in_prior)
  }

  # A random effect's variance holds that error already.
  factors <- covariates_of(fit$observed)$factors
  if (length(loadings$grouped) == length(factors)) {
    for (k in which(lengths(lapply(factors, `[[`, "shared_s")) > 0)) {
      variance <- pmax(variance - loadings$grouped[[k]]$loading^2, 0)
    }
  }
  loadings$grouped <- c(loadings$grouped, list(list(
    id = controls$id[at], loading = sqrt(variance)
  )))
  loadings
}

# A function of a number of draws. It returns joint draws of the fit's rows
# `at`, on the fit's scale, with one draw in each row of a matrix.
joint_sampler <- function(fit, at = seq_along(fit$observed$x)) {
  models <- models_of(fit, observed_rows(fit$observed), NULL)
  posteriors <- lapply(models, shared_posterior, fit = fit, at = at)

  function(count) {
    chosen <- choose_models(vapply(models, `[[`, 0, "share"), count)
    draws <- matrix(0, count, length(at))
    for (k in unique(chosen)) {
      posterior <- posteriors[[k]]
      shared <- draw_shared_parts(posterior, sum(chosen == k))
      draws[chosen == k, ] <- models[[k]]$to_fit(draw_means(
        models[[k]]$model, posterior$rows, nrow(shared), shared,
        sqrt(posterior$shared_variance)
      ))
    }
    draws
  }
}

# The model of each draw, in nearly exact proportion to the `shares`.
choose_models <- function(shares, count) {
  if (length(shares) == 1) {
    return(rep(1, count))
  }
  1 + ((sample.int(count) - stats::runif(1)) / count > shares[1])
}

draw_shared_parts <- function(loadings, count) {
  normals <- function(factors) matrix(stats::rnorm(count * factors), count)

  shared <- tcrossprod(normals(ncol(loadings$global)), loadings$global)
  for (grouping in loadings$grouped) {
    id <- match(grouping$id, unique(grouping$id))
    shared <- shared +
      normals(max(id))[, id] * rep(grouping$loading, each = count)
  }
  shared
}
