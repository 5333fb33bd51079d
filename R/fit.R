#' The estimates in a fit
#'
#' @param object A fit from [ebnm_kernel()] or [ebnm_mixture()]. A fit to a
#'   sketch holds no rows: use [predict()][predict.ebkernel_fit] on it.
#' @param ... Ignored.
#' @return `coef()` returns the estimates, and `residuals()` the observations
#'   minus the estimates; both keep the names or dimensions of `x`. `fitted()`
#'   returns a data frame with a row for each observation, a column `mean`, and
#'   for a mixture fit the other columns that its `output` asked for. `nobs()`
#'   returns the number of rows that took part in the fit.
#' @examples
#' fit <- ebnm_kernel(c(a = -0.5, b = 0.2, c = 0.4, d = NA, e = 6))
#' coef(fit)
#' residuals(fit)
#' fitted(fit)
#' nobs(fit)
#' @name ebkernel-fit
NULL

#' @rdname ebkernel-fit
#' @export
coef.ebkernel_fit <- function(object, ...) {
  observed <- fit_observed(check_fit(object), "coef")
  with_shape(posterior_column(object, "mean"), observed)
}

#' @rdname ebkernel-fit
#' @export
fitted.ebkernel_fit <- function(object, ...) {
  observed <- fit_observed(check_fit(object), "fitted")
  object[["posterior"]] %||%
    as_frame(list(mean = posterior_column(object, "mean")), observed)
}

#' @rdname ebkernel-fit
#' @export
residuals.ebkernel_fit <- function(object, ...) {
  observed <- fit_observed(check_fit(object), "residuals")
  with_shape(residuals_of(observed, posterior_column(object, "mean")), observed)
}

#' @rdname ebkernel-fit
#' @export
nobs.ebkernel_fit <- function(object, ...) {
  n <- check_fit(object)$counts[["used"]]
  if (n <= .Machine$integer.max) as.integer(n) else n
}

#' Apply a fit to new observations
#'
#' A new observation does not join the fit, so its estimate is the same whatever
#' others come with it. Far outside the data, the kernel rule moves a value
#' towards them by `max_shift` standard errors.
#'
#' @param object A fit from [ebnm_kernel()] or [ebnm_mixture()].
#' @param newdata Numeric vector, matrix or array of observations. Without it,
#'   the result is `fitted(object)`.
#' @param s Numeric: one standard error, or one for each element of `newdata`.
#'   `NULL` means the fit's own, if it had only one.
#' @param ... Must be empty.
#' @param covariates Data frame or matrix with a row for each new observation,
#'   if the fit had covariates; otherwise `NULL`.
#' @param output Character vector, for a mixture fit: any of `"posterior_mean"`,
#'   `"posterior_sd"`, `"posterior_second_moment"` and `"lfsr"`. `NULL` gives
#'   all but the second moment, as ebnm does.
#' @return A data frame with a row for each new observation and a column `mean`,
#'   or for a mixture fit the columns in `output`.
#' @examples
#' set.seed(1)
#' x <- rnorm(1000, sparse_means(1000, 100, 4))
#' predict(ebnm_kernel(x), c(0, 2, 4, 100))
#' predict(ebnm_mixture(x), c(2, 2), s = c(0.5, 2))
#' @export
predict.ebkernel_fit <- function(object, newdata, s = NULL, ...,
                                 covariates = NULL, output = NULL) {
  check_dots(...)
  check_fit(object)
  if (missing(newdata) || is.null(newdata)) {
    if (!is.null(c(s, output)) || !is.null(covariates)) {
      abort("`newdata` is missing. Give the observations to estimate.")
    }
    return(fitted(object))
  }
  columns <- predicted_columns(object, output)
  observed <- read_new_data(object, newdata, s, covariates)
  rows <- observed_rows(observed)
  as_frame(if (is_kernel_fit(object)) {
    list(mean = kernel_estimates(object, rows))
  } else {
    summarise_posterior(object$prior, rows, columns)
  }, observed)
}

# `observed` is NULL for a sketch, and `regression` without covariates.
new_fit <- function(input, sample, model, class) {
  fit <- list(
    format = format_version, observed = input$observed, counts = input$counts,
    s_range = input$s_range, s_estimated = input$s_estimated,
    regression = input$regression, sample = sample
  )
  structure(c(fit, model), class = c(class, "ebkernel_fit"))
}

fit_observed <- function(fit, method) {
  fit$observed %||% abort(
    "`", method, "()` needs the rows, and a fit to a sketch holds none. ",
    "Use `predict(fit, newdata, s)` on each chunk."
  )
}

# The used rows less the coefficients fitted to them, or less one mean.
residual_df <- function(fit) {
  rank <- (fit$regression$rank %||% 1) - fit$counts[["fitted_exactly"]]
  fit$counts[["used"]] - rank
}

# An infinite observation is its own estimate.
residuals_of <- function(observed, estimates) {
  replace(observed$x - estimates, is.infinite(estimates), 0)
}

data_columns <- function(observed) {
  n <- length(observed$x)
  s <- observed$s
  list(x = observed$x, s = if (length(s) == n) s else cpp_repeat(s, n))
}

# A stored column, or else computed now.
posterior_column <- function(fit, column) {
  fit[["posterior"]][[column]] %||%
    summarise_posterior(fit$prior, observed_rows(fit$observed), column)[[1]]
}

predicted_columns <- function(fit, output) {
  offered <- names(posterior_outputs)[if (is_kernel_fit(fit)) 1 else 1:4]
  if (length(output) == 0) output <- setdiff(offered, "posterior_second_moment")
  posterior_columns(check_subset(output, "output", offered))
}

read_new_data <- function(fit, newdata, s, covariates) {
  if (is.null(s) && !has_common_s(fit$s_range)) {
    abort("`s` is needed, since the fit has no single standard error.")
  }
  observed <- read_observed(newdata, s %||% fit$s_range[1], "newdata")
  if (is.null(fit$regression) != is.null(covariates)) {
    abort(if (is.null(covariates)) {
      "`covariates` is needed, since the fit has them."
    } else {
      "`covariates` cannot be used, since the fit has none."
    })
  }
  if (is.null(covariates)) {
    return(observed)
  }
  with_baseline(
    observed, predict_baseline(fit$regression, covariates, length(observed$x))
  )
}
