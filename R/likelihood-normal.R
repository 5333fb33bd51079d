# Tables of estimates with normal or t errors. Plain estimates have the defaults
# of new_likelihood(). Ratios and lifts are the same on the scale of their logs.
# Where they come with their counts, see R/likelihood-conditional.R.

ratio_likelihood <- function() {
  new_likelihood(
    description = "ratios",
    maker = "`from_limits(ratio = TRUE)`",
    noun = "ratio",
    logged = TRUE,
    scale_name = function(measurement) "log ratio",
    to_fit = function(ratios) log(pmax(ratios, 0)),
    from_fit = exp,
    describe = function(fit) {
      if (!is_kernel_fit(fit)) {
        "Each estimate is the exponential of the posterior mean of its log."
      }
    },
    claim_limits = function(fit, beyond) {
      if (beyond == 0) c(1, 1) else sort(c(beyond, 1 / beyond))
    }
  )
}

lift_likelihood <- function() {
  new_likelihood(
    description = "relative lifts of one arm over another",
    maker = "`from_arms()`",
    noun = "lift",
    discrete = TRUE,
    logged = TRUE,
    scale_name = function(measurement) "log ratio",
    to_fit = function(lifts) log1p(pmax(lifts, -1)),
    from_fit = expm1,
    describe = describe_controls
  )
}

estimates_on_scale <- function(measurement, base) {
  if (is_conditional(measurement)) {
    return(c(on_conditional_scale(base), lifts = measurement$kind == "lift"))
  }
  delta_method(measurement$scale, base)
}

# The sum of the posterior variances, on the scale of the fit.
posterior_risk <- function(fit, rows) {
  sd <- if (has_rows(fit) && !is_transformed(fit$measurement)) {
    answers_of(fit, "sd")$sd
  } else {
    summarise_posterior(fit$model, rows, "sd")$sd
  }
  list(risk = sum_of_squares(rows, sd))
}

# What plots need to know about a likelihood.
normal_plots <- list(
  # The panels that compare the data with the fitted model.
  density = function(fit, points) density_panel(fit, points),
  calibration = function(fit, points) calibration_panel(fit, points),
  # The range of the points to draw, and of the true values under a prior.
  data_range = function(points) display_range(points),
  prior_range = function(prior, points) display_range(points),
  # The observed values of a sample's rows, on the user's scale.
  observed = function(fit, rows) to_user_scale(fit$measurement, rows$x),
  # How precise a row is, for the horizontal axis of a funnel plot.
  precision = function(fit, s, error) 1 / error,
  precision_label = "Precision, as 1 / s",
  # The quantile `p` of an observed value, if the true one is the `reference`.
  quantile = function(fit, reference, precision, p) {
    measurement <- fit$measurement
    error <- stats::qt(p, error_df(measurement)) / precision
    to_user_scale(measurement, to_fit_scale(measurement, reference) + error)
  },
  # The 95% intervals of the observations themselves, as two columns.
  raw_intervals = function(fit, observed) raw_intervals(fit, observed),
  # Whether rows are described by their size in place of their s, and whether
  # values are drawn on a square-root axis.
  by_size = FALSE,
  root_axis = FALSE
)
