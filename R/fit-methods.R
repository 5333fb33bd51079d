#' Read or update a fit
#'
#' A fit answers the usual functions of a model. Its `call` never holds a copy
#' of the data. So after [do.call()], give `data`, `covariates` or `g_init` to
#' `update()` again.
#'
#' @param object,x A fit from [ebnm_kernel()] or [ebnm_mixture()]. A fit to a
#'   sketch holds no rows: use [predict()][predict.ebkernel_fit] on it.
#' @param ... For `update()`, named arguments to change, where `NULL` removes
#'   one. The others ignore them.
#' @param type String: `"response"`, or `"pearson"` to divide by `s`.
#' @param formula. A formula, in which `.` stands for what was there.
#' @param evaluate Logical. `FALSE` returns the new call, and not the new fit.
#' @return `coef()` returns the estimates, and `residuals()` the observations
#'   minus the estimates; both keep the names or dimensions of `x`. `fitted()`
#'   returns a data frame with a row for each observation, a column `mean`, and
#'   for a mixture fit `lfsr` and the other columns that its `output` asked for.
#'   `nobs()` returns the number of rows that took part in the fit.
#'   `formula()` and `terms()` return those of a fit to a formula.
#' @seealso [predict()][predict.ebkernel_fit]; [ebkernel-posterior].
#' @examples
#' fit <- ebnm_kernel(c(a = -0.5, b = 0.2, c = 0.4, d = NA, e = 6))
#' coef(fit)
#' residuals(fit)
#' coef(update(fit, s = 2))
#' @name ebkernel-fit
NULL

#' @rdname ebkernel-fit
#' @export
coef.ebkernel_fit <- function(object, ...) {
  object <- check_estimates(object)
  observed <- fit_observed(object, "coef")
  with_shape(answers_of(object, "mean")$mean, observed)
}

#' @rdname ebkernel-fit
#' @export
fitted.ebkernel_fit <- function(object, ...) {
  object <- check_fit(object)
  observed <- fit_observed(object, "fitted")
  always <- c("mean", if (!is_kernel_fit(object)) "lfsr")
  columns <- intersect(
    posterior_outputs, c(always, names(object[["posterior"]]))
  )
  as_frame(answers_of(object, columns), observed)
}

#' @rdname ebkernel-fit
#' @export
residuals.ebkernel_fit <- function(object, ..., type = "response") {
  object <- check_fit(object)
  observed <- fit_observed(object, "residuals")
  residuals <- residuals_of(observed, answers_of(object, "mean")$mean)

  if (identical(type, "pearson")) {
    residuals <- ifelse(residuals == 0, 0, residuals / observed$s)
  } else if (!isTRUE(type %in% c("response", "working"))) {
    warn(
      "unused_option",
      "`type` may be \"response\" or \"pearson\", so the residuals are the ",
      "observations minus the estimates."
    )
  }
  with_shape(residuals, observed)
}

#' @rdname ebkernel-fit
#' @export
terms.ebkernel_fit <- function(x, ...) {
  check_fit(x, "x")[["lookup"]]$terms %||% abort(
    "`x` was fitted with no formula. `getCall()` gives the call that made it."
  )
}

#' @rdname ebkernel-fit
#' @export
formula.ebkernel_fit <- function(x, ...) stats::formula(stats::terms(x))

#' @rdname ebkernel-fit
#' @export
nobs.ebkernel_fit <- function(object, ...) used_rows(check_fit(object))

used_rows <- function(fit) {
  n <- fit$counts[["used"]]
  if (n <= .Machine$integer.max) as.integer(n) else n
}

# A fit is composed of what the `input` records, the `data` that were fitted,
# their `sample`, and the estimator's own `fields` (docs/formats.md).
new_fit <- function(input, data, sample, fields, class) {
  table <- input$table
  fit <- list(
    format = format_version, source = table$source, shrinks = data$shrinks,
    observed = if (table$source == "rows") data$observed,
    measurement = input$measurement, counts = input$counts,
    s_range = input$s_range, s_estimated = table$s_estimated,
    regression = data$regression, sample = sample
  )
  extra <- list(
    warnings = input$warnings, unit = table$unit, lookup = table$lookup
  )
  structure(c(fit, Filter(Negate(is.null), extra), fields), class = class)
}

has_rows <- function(fit) fit$source == "rows"

# The rows that were fitted, or the points that stand for them.
own_rows <- function(fit) {
  if (has_rows(fit)) fitted_rows(fit$observed) else fit_sample(fit)
}

fit_observed <- function(fit, method) {
  if (has_rows(fit)) fit$observed else abort(
    "`", method, "()` needs the rows, and a fit to a sketch holds none. ",
    "Use `predict(fit, newdata, s)` on each chunk."
  )
}

# The used rows less the coefficients fitted to them, or less one mean.
residual_df <- function(fit) {
  rank <- fit$regression$parameters %||% fit$regression$rank %||% 1
  rank <- rank - fit$counts[["fitted_exactly"]]
  fit$counts[["used"]] - rank
}

# An infinite observation is its own estimate.
residuals_of <- function(observed, estimates) {
  replace(observed$x - estimates, is.infinite(estimates), 0)
}

data_columns <- function(observed) {
  n <- length(observed$x)
  s <- observed$s
  if (length(s) != n) s <- cpp_repeat(s, n, thread_count())
  list(x = observed$x, s = s)
}

# Any `columns` of the posterior and, with a `level`, the `lower` and `upper`
# ends of the intervals. Those that the fit does not store are computed now.
answers_of <- function(fit, columns, level = NULL, observed = fit$observed) {
  values <- as.list(if (missing(observed)) fit[["posterior"]])
  absent <- setdiff(columns, names(values))
  if (length(absent) > 0 && is_kernel_fit(fit)) {
    values$mean <- kernel_estimates(fit, observed)
  } else if (length(absent) > 0) {
    values[absent] <- posterior_of(fit, observed, absent)
  }

  ends <- if (!is.null(level)) intervals_of(fit, observed, level)
  ends <- if (!is.null(ends)) list(lower = ends[, 1], upper = ends[, 2])
  c(values[columns], ends)
}
