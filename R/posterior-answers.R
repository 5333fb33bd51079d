# Every answer of a mixture fit comes from here. The core works on the fit's
# scale, so thresholds go there and answers come back.

# Any of "mean", "sd", "second_moment", "lfsr", "lfdr", "quantiles",
# "null_value" and "log_likelihood". `limits` are from claim_limits().
posterior_of <- function(fit, observed, wanted, limits = claim_limits(fit),
                         probs = NULL, rows = observed_rows(observed)) {
  measurement <- fit$measurement
  geometric <- has_geometric_estimates(measurement)
  both <- "second_moment" %in% wanted || geometric && "sd" %in% wanted
  summaries <- setdiff(c(wanted, if (both) c("mean", "sd")), "second_moment")
  lower <- to_fit_scale(measurement, limits[[1]])
  upper <- to_fit_scale(measurement, limits[[2]])

  values <- if (has_rival(fit$model, rows)) {
    summarise_average(fit, rows, unique(summaries), lower, upper, probs)
  } else {
    summarise_posterior(
      fit$model, rows, summaries,
      lower = lower, upper = upper, probs = probs,
      scale = if (!geometric) moments_scale(fit)
    )
  }
  if (is_transformed(measurement)) {
    values <- for_user(measurement, observed, rows, values)
  }
  if ("second_moment" %in% wanted) {
    values$second_moment <- values$mean^2 + values$sd^2
  }
  values[wanted]
}

# The scale on which means and sds are the user's.
moments_scale <- function(fit) {
  measurement <- fit$measurement
  if (is_logged(measurement)) {
    likelihood <- likelihood_of(measurement)
    return(list(link = "log", origin = likelihood$from_fit(-Inf)))
  }
  if (!is_conditional(measurement)) measurement$scale
}

# Whether an estimate is the exponential of its log's posterior mean. It is for
# ratios, and for lifts with an empirical null or from before format 5.
has_geometric_estimates <- function(measurement) {
  is_logged(measurement) && !isTRUE(measurement$additive)
}

for_user <- function(measurement, observed, rows, values) {
  geometric <- has_geometric_estimates(measurement)

  # The sd of a ratio is that of its log, times the estimate.
  if (geometric && !is.null(values$sd)) {
    values$sd <- values$sd * exp(values$mean)
  }

  exact <- c(rows_of_kind(rows, "zero_s"), rows_of_kind(rows, "infinite_x"))
  if (!is.null(values$sd)) values$sd[exact] <- values_at(observed$s, exact)
  if (!is.null(values$mean)) {
    if (geometric || !is_logged(measurement)) {
      values$mean <- from_logs(measurement, values$mean)
    }
    values$mean[exact] <- observed$x[exact]
  }

  for (name in intersect(c("quantiles", "null_value"), names(values))) {
    values[[name]] <- to_user_scale(measurement, values[[name]])
  }
  values
}

# The values that a claim must pass, below and above. An infinite one rules its
# side out, and NA stands for the rate that is typical of each row.
claim_limits <- function(fit, beyond = 0, side = "both") {
  limits <- likelihood_of(fit$measurement)$claim_limits(fit, beyond)
  if (side == "above") limits[1] <- -Inf
  if (side == "below") limits[2] <- Inf
  limits
}

# Any of posterior_of()'s answers for a row with no information, which are
# those of the `prior` itself.
prior_answers <- function(prior, wanted, probs = NULL,
                          measurement = new_measurement(), uncertainty = NULL) {
  model <- plain_model(prior, uncertainty)
  fit <- list(model = model, measurement = measurement)
  posterior_of(fit, list(x = 0, s = Inf), wanted, c(0, 0), probs)
}

median_rate <- function(fit) {
  prior_answers(average_prior(fit), "quantiles", 0.5, fit$measurement)$quantiles
}

# Intervals with equal tails, as two columns.
intervals_of <- function(fit, observed, level) {
  probs <- interval_ends(level)
  ends <- posterior_of(fit, observed, "quantiles", probs = probs)$quantiles
  dim(ends) <- c(length(observed$x), 2)
  ends
}

interval_ends <- function(level) c(1 - level, 1 + level) / 2

# Any of those that the core offers, on the fit's scale, from one pass over the
# rows. The options are those of cpp_summarise().
summarise_posterior <- function(model, rows, wanted, ...) {
  if (length(wanted) == 0) {
    return(list())
  }
  cpp_summarise(model, rows, unique(wanted), list(...), thread_count())
}

log_likelihood <- function(model, rows) {
  summarise_posterior(model, rows, "log_likelihood")[[1]]
}

# Draws on the fit's scale, for one row after the other. They are independent,
# unless they have `shared` parts, with the sd `shared_sd` in each row.
draw_means <- function(model, rows, count, shared = NULL, shared_sd = NULL) {
  size <- count * length(rows$x)
  numbers <- list(
    count = as.double(count), along = stats::rnorm(size),
    across = stats::rnorm(size), shared = shared, shared_sd = shared_sd
  )
  cpp_draws(model, rows, numbers, thread_count())
}
