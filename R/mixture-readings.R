# Where s is related to x, there are two models (fitting.md). In one, s follows
# the noise in x, and the prior lies on a learnt scale. In the other, the true
# values change with s. Where both are plausible, the posterior is their
# average.
#
# The fit is then that on the learnt scale. Its measurement, its model and its
# rows each hold those of the other model as their `rival`.

# The `input` and what was `fitted` to it. fit_to(input, by_s) fits a prior, and
# lets the data decide how it changes with s unless `by_s` is given.
fit_readings <- function(input, fit_to) {
  fitted <- fit_to(input)
  if (is.null(input$unscaled) && !isTRUE(fitted$underdispersed)) {
    return(list(input = input, fitted = fitted))
  }

  # An s that has degrees of freedom is known to come from the data, so a bias
  # cannot show that it is a fact of the design.
  bias <- bias_of_estimates(input, fitted$fields$model)
  lead <- input$scale_lead %||% Inf
  if (is.null(input$observed$df)) lead <- lead - cost_of_bias * bias

  share <- smooth_step((lead + 1) / 2)
  if (share * bias > 0.5) input <- with_bias_warning(input)
  if (share == 1) {
    return(list(input = input, fitted = fitted))
  }

  rival <- input$unscaled()
  rival["warnings"] <- list(input$warnings)
  rival_fit <- fit_to(rival)
  if (rival_fit$underdispersed &&
        bias_of_estimates(rival, rival_fit$fields$model) > 0.5) {
    rival_fit <- fit_to(rival, TRUE)
  }
  if (share == 0) {
    return(list(input = rival, fitted = rival_fit))
  }

  input$measurement$rival <- rival$measurement
  fitted$fields$model$rival <- list(
    share = 1 - share, model = rival_fit$fields$model
  )
  fitted$data$observed$rival <- reading_of(rival$observed)
  fitted$data$rows$rival <- rival$rows
  list(input = input, fitted = fitted)
}

# A clear bias lowers the scale's lead by this much. That overturns the leads
# that facts of the design gave in bench/computed.R, and few of the others.
cost_of_bias <- 5

# The fields of the observed data that differ between the two models.
reading_fields <- c("scaled", "moderated", "spline")

reading_of <- function(observed) {
  lapply(stats::setNames(nm = reading_fields), function(name) observed[[name]])
}

# A model starts to lose its share where its mean shift is this many standard
# errors, and this share of a typical shift. It has none left at twice those.
# The second limit spares the small bias that a curved scale leaves.
least_bias_score <- 3
least_relative_bias <- 0.06
rows_for_bias <- 16384

# Under a prior that fits, the estimates average the same as x. This says how
# clearly they fail to, from 0 to 1.
bias_of_estimates <- function(input, model) {
  if (input$measurement$null$kind == "empirical") {
    return(0)
  }

  at <- typical_positions(input$rows, rows_for_bias)
  estimates <- summarise_posterior(
    model, rows_at(input$rows, at), "mean",
    scale = input$measurement$scale
  )$mean
  shift <- estimates - input$table$rows$x[at]
  shift <- shift / max(abs(shift), 1e-300)

  relative <- abs(mean(shift)) / sqrt(mean(shift^2) + 1e-300)
  score <- relative * sqrt(length(at))
  smooth_step(min(score / least_bias_score, relative / least_relative_bias) - 1)
}

# It rises from 0 to 1 as its argument does, and is level beyond.
smooth_step <- function(position) {
  position <- min(max(position, 0), 1)
  position^2 * (3 - 2 * position)
}

# Any other warning names the cause better.
with_bias_warning <- function(input) {
  if (length(input$warnings) > 0) {
    return(input)
  }

  found <- c(unit_means = paste(
    "`s` seems to follow the noise in `x`, but the estimates do not average",
    "the same as `x`, so that model fits poorly. If these are the means of",
    "units, give their sizes to `from_means()`, or their records to",
    "`from_records()`. If `s` comes from the design alone, set `by_s = TRUE`."
  ))
  warn_each(found)
  input["warnings"] <- list(c(input$warnings, found))
  input
}

describe_rival <- function(share) {
  paste0(
    "Either s follows the noise in x, or the true values change with s. The ",
    "answers average those two models, with ", whole(100 * share), "% for the ",
    "second. If s comes from the design alone, set by_s = TRUE. For the means ",
    "of units, use from_means()."
  )
}
