#' The chance that each mean lies in a range
#'
#' The posterior probability that `lower < mean <= upper`: for example, that a
#' lift is positive, or large enough to be worth shipping.
#'
#' @param fit A fit from [ebnm_mixture()] or [ebnm_joint()].
#' @param lower,upper Numeric limits in the units of `x`: one value, or one for
#'   each observation of a mixture fit.
#' @param newdata,s,covariates,df `NULL`, or new observations (numeric, a data
#'   frame or a constructor's table), their numeric standard errors, a data
#'   frame of their covariates and numeric degrees of freedom, as in
#'   [predict()][predict.ebkernel_fit].
#' @return Numeric probabilities with the names or dimensions of `x`.
#' @seealso [ebkernel-posterior] for intervals; [discoveries()].
#' @examples
#' set.seed(1)
#' fit <- ebnm_mixture(rnorm(500, rnorm(500, sd = 2)))
#' head(posterior_prob(fit, lower = 0))
#' head(posterior_prob(fit, -1, 1))
#' @export
posterior_prob <- function(fit, lower = -Inf, upper = Inf, newdata = NULL,
                           s = NULL, covariates = NULL, df = NULL) {
  if (inherits(fit, "ebnm_joint")) {
    fit <- for_new_rows(check_joint(fit, "fit"), newdata, s, df)
    return(joint_probabilities(fit, lower, upper))
  }

  fit <- check_mixture_fit(fit, "posterior_prob")
  observed <- if (is.null(newdata)) {
    if (!is.null(c(s, df, covariates))) abort_no_newdata()
    fit_observed(fit, "posterior_prob")
  } else {
    read_new_data(fit, environment(), parent.frame())
  }

  limits <- Map(function(value, name) {
    if (!is.null(unit_of(value))) {
      value <- in_unit(value, fit[["unit"]], name, "the fit")
    }
    value <- check_numeric(value, name)
    abort_at(is.na(value), paste0("`", name, "` is missing"), "Give numbers.")
    check_length(value, name, length(observed$x), "x")
  }, list(lower, upper), c("lower", "upper"))
  abort_at(
    limits[[1]] > limits[[2]], "`lower` is above `upper`", "Swap the two."
  )
  ends <- lapply(limits, to_fit_scale, measurement = fit$measurement)
  chance <- chance_between(fit, observed_rows(observed), ends[[1]], ends[[2]])
  with_shape(chance, observed)
}

# The limits are on the fit's scale.
chance_between <- function(fit, rows, lower, upper = Inf) {
  chance <- if (has_rival(fit$model, rows)) {
    average_chance(both_models(fit, rows), lower, upper)
  } else {
    summarise_posterior(
      fit$model, rows, "between",
      lower = lower, upper = upper
    )$between
  }

  # An infinite x is its own mean, and a limit of -Inf leaves out nothing.
  at <- rows_of_kind(rows, "infinite_x")
  x <- pmax(rows$x[at], -.Machine$double.xmax)
  chance[at] <- values_at(lower, at) < x & x <= values_at(upper, at)
  chance
}
