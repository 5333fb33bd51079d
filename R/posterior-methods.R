#' Uncertainty from a mixture fit
#'
#' Intervals, quantiles, variances and draws from the posteriors of an
#' [ebnm_mixture()] fit, and its log likelihood. The quantiles are exact, not
#' simulated. The kernel rule has no posterior, so on a kernel fit these methods
#' give an error.
#'
#' @section How far to trust them:
#' The posterior allows for the prior, and any regression, having been
#' estimated. With `fix_g = TRUE` the prior is taken as true.
#'
#' Coverage holds **on average over the rows**, and only roughly. In simulations
#' with normal errors, 90% intervals covered 89% to 98% of the true values. With
#' standard errors computed from skewed data, the range was 85% to 93%, and
#' single tables went as low as 63%. True values with very heavy tails can
#' lower coverage too. Nothing is promised for one given row, above all an
#' unusual one, nor for rows chosen by anything but `x`, `s` and the covariates.
#'
#' `simulate()` draws the rows jointly, with the errors that they share through
#' the prior, the group effects and any controls. So sums and differences of the
#' draws are calibrated too.
#'
#' @param object,x A fit from [ebnm_mixture()].
#' @param parm Positions (numeric) or names (character) of the observations;
#'   all of them by default.
#' @param level Number between 0 and 1: the probability within the interval,
#'   which has equal tails.
#' @param probs Numeric vector of probabilities.
#' @param names Logical: whether to name the columns.
#' @param nsim Whole number of draws.
#' @param seed `NULL` to draw from the current random stream, or a whole number,
#'   which leaves that stream as it was.
#' @param ... Must be empty. `confint()` and `quantile()` also accept and ignore
#'   `nsim`, which ebnm's simulated versions take.
#' @return `confint()` and `quantile()` return a matrix with a row for each
#'   observation, and `simulate()` one with a column for each. `vcov()` returns
#'   the posterior variances as a vector, as in ebnm; for sums of rows, use
#'   [posterior_total()]. `logLik()` returns a [logLik] object, whose degrees
#'   of freedom for `prior = "auto"` are the average over the mixtures.
#' @seealso [discoveries()], [posterior_prob()], [posterior_total()].
#' @examples
#' set.seed(1)
#' x <- rnorm(500, mean = rnorm(500, sd = 2))
#' fit <- ebnm_mixture(x)
#' confint(fit, 1:3)
#' head(quantile(fit, c(0.1, 0.5, 0.9)), 3)
#' simulate(fit, nsim = 2, seed = 1)[, 1:3]
#' logLik(fit)
#' @name ebkernel-posterior
NULL

#' @rdname ebkernel-posterior
#' @export
confint.ebkernel_fit <- function(object, parm, level = 0.95, ...) {
  check_dots_but_nsim(...)
  object <- check_posterior(object, "confint")
  observed <- object$observed
  level <- check_probability(level, "level")
  if (!missing(parm)) {
    observed <- observed_at(observed, positions_of(observed, parm, "parm"))
  }

  as_matrix(
    intervals_of(object, observed, level), c(length(observed$x), 2),
    list(row_names(observed), percent(interval_ends(level), " %"))
  )
}

#' @rdname ebkernel-posterior
#' @export
quantile.ebkernel_fit <- function(x, probs = seq(0, 1, 0.25), names = TRUE,
                                  ...) {
  check_dots_but_nsim(...)
  x <- check_posterior(x, "quantile")
  observed <- x$observed
  probs <- check_probabilities(probs)
  labels <- if (check_flag(names, "names")) percent(probs, "%")
  as_matrix(
    posterior_of(x, observed, "quantiles", probs = probs)$quantiles,
    c(length(observed$x), length(probs)), list(row_names(observed), labels)
  )
}

#' @rdname ebkernel-posterior
#' @export
simulate.ebkernel_fit <- function(object, nsim = 1, seed = NULL, ...) {
  check_dots(...)
  object <- check_posterior(object, "simulate")
  observed <- object$observed
  nsim <- check_count(nsim, "nsim", high = .Machine$integer.max)
  n <- length(observed$x)
  state <- seed_attribute(seed)
  draws <- with_seed(seed, joint_sampler(object)(nsim))
  draws <- to_user_scale(object$measurement, draws)
  draws <- as_matrix(draws, c(nsim, n), list(NULL, row_names(observed)))
  structure(draws, seed = state)
}

#' @rdname ebkernel-posterior
#' @export
vcov.ebkernel_fit <- function(object, ...) {
  object <- check_posterior(object, "vcov")
  observed <- object$observed
  with_shape(answers_of(object, "sd")$sd^2, observed)
}

#' @rdname ebkernel-posterior
#' @export
logLik.ebkernel_fit <- function(object, ...) {
  object <- check_mixture_fit(object, "logLik")
  object[["log_likelihood"]] %||%
    as_log_lik(log_likelihood(object$model, own_rows(object)), object)
}

as_log_lik <- function(value, fit) {
  structure(
    value + fit$log_jacobian,
    nobs = used_rows(fit), class = "logLik",
    df = fit$parameters + if (shrinks_residuals(fit)) fit$regression$rank else 0
  )
}

as_matrix <- function(values, dims, labels) {
  if (!identical(dim(values), as.integer(dims))) dim(values) <- dims
  if (any(lengths(labels) > 0)) dimnames(values) <- labels
  values
}

percent <- function(probs, sign) {
  paste0(formatC(100 * probs, format = "fg", digits = 7, width = 1), sign)
}

check_dots_but_nsim <- function(..., nsim) {
  if (...length() > 0) reject(list(...), "...", "empty or `nsim`")
}

check_mixture_fit <- function(fit, method) {
  if (!inherits(fit, "ebkernel_fit")) {
    reject(fit, "fit", "a fit from `ebnm_mixture()`")
  }
  if (is_kernel_fit(fit)) {
    abort(
      "`", method, if (!endsWith(method, ")")) "()", "` needs a posterior, ",
      "and the kernel rule gives only estimates. Fit with `ebnm_mixture()` ",
      "instead."
    )
  }
  check_fit(fit)
}

# A mixture fit that holds its rows.
check_posterior <- function(fit, method) {
  fit <- check_mixture_fit(fit, method)
  fit_observed(fit, method)
  fit
}

# The positions of the observations that the argument `name` picks.
positions_of <- function(observed, picked, name) {
  if (!is.character(picked) && !is.numeric(picked) && !is.logical(picked)) {
    reject(picked, name, "positions or names")
  }

  at <- if (is.character(picked)) {
    match(picked, row_names(observed))
  } else {
    tryCatch(seq_along(observed$x)[picked], error = function(error) NA)
  }

  abort_at(
    is.na(at), paste0("`", name, "` matches no observation"),
    "Give positions in `x`, or its names."
  )
  at
}
