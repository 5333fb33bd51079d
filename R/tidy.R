#' A fit as data frames
#'
#' `tidy()`, `glance()` and `augment()` are methods for the generics that broom
#' uses, and are available once broom or generics is loaded.
#'
#' @param x A fit from [ebnm_kernel()] or [ebnm_mixture()].
#' @param row.names `NULL`, or a character vector of row names.
#' @param optional Logical, ignored.
#' @param conf.int Logical: whether to add posterior intervals, for a mixture.
#' @param conf.level Number: their probability.
#' @param data `NULL`, or a data frame with a row for each observation, to which
#'   the columns are added.
#' @param newdata `NULL`, or a numeric vector of new observations.
#' @param s,covariates Numeric standard errors and a data frame of covariates
#'   for `newdata`, as in [predict()][predict.ebkernel_fit].
#' @param ... Ignored.
#' @return A data frame.
#'   * `as.data.frame()`: `x`, `s` and the columns of `fitted()`.
#'   * `tidy()`: each observation's name or position as `term`, and its
#'     `estimate`. A mixture fit adds `std.error`, the posterior sd, and on
#'     request `conf.low` and `conf.high`.
#'   * `augment()`: `data`, or else `x` and `s`, with `.fitted` and `.resid`. A
#'     mixture fit adds `.se.fit`.
#'   * `glance()`: one row of `method`, `nobs`, `left_out`, `bandwidth` (`NA`
#'     for a blend), `logLik`, `risk` and `unshrunk_risk`.
#' @examples
#' fit <- ebnm_mixture(c(a = -0.5, b = 0.2, c = 0.4, d = 1.1, e = 6))
#' as.data.frame(fit)
#' if (requireNamespace("generics", quietly = TRUE)) {
#'   print(generics::tidy(fit, conf.int = TRUE))
#'   print(generics::glance(fit))
#' }
#' @name ebkernel-tidy
NULL

# The generics fix these names.
# nolint start: object_name_linter.

#' @rdname ebkernel-tidy
#' @export
as.data.frame.ebkernel_fit <- function(x, row.names = NULL, optional = FALSE,
                                       ...) {
  observed <- fit_observed(check_fit(x, "x"), "as.data.frame")
  frame <- as_frame(c(data_columns(observed), fitted(x)), observed)
  if (!is.null(row.names)) rownames(frame) <- row.names
  frame
}

#' @rdname ebkernel-tidy
#' @exportS3Method generics::tidy
tidy.ebkernel_fit <- function(x, conf.int = FALSE, conf.level = 0.95, ...) {
  observed <- fit_observed(check_fit(x, "x"), "tidy")
  columns <- list(
    term = observed$shape[["names"]] %||% as.character(seq_along(observed$x)),
    estimate = posterior_column(x, "mean")
  )
  if (!is_kernel_fit(x)) columns$std.error <- posterior_column(x, "sd")
  if (check_flag(conf.int, "conf.int")) {
    ends <- unname(confint(x, level = conf.level))
    columns <- c(columns, list(conf.low = ends[, 1], conf.high = ends[, 2]))
  }
  as_frame(columns)
}

#' @rdname ebkernel-tidy
#' @exportS3Method generics::glance
glance.ebkernel_fit <- function(x, ...) {
  summary <- summary(x)
  kernel <- is_kernel_fit(x)
  data.frame(
    method = if (kernel) "kernel" else x$method, nobs = summary$n,
    left_out = sum(summary$left_out),
    bandwidth = if (kernel && !x$rule$adaptive) summary$bandwidth else NA_real_,
    logLik = if (kernel) NA_real_ else as.double(logLik(x)),
    risk = summary$risk, unshrunk_risk = summary$unshrunk_risk
  )
}

#' @rdname ebkernel-tidy
#' @exportS3Method generics::augment
augment.ebkernel_fit <- function(x, data = NULL, newdata = NULL, s = NULL,
                                 covariates = NULL, ...) {
  check_fit(x, "x")
  if (is.null(newdata)) {
    observed <- fit_observed(x, "augment")
    columns <- c(mean = "mean", sd = if (!is_kernel_fit(x)) "sd")
    posterior <- lapply(columns, posterior_column, fit = x)
  } else {
    posterior <- predict(x, newdata, s, covariates = covariates)
    observed <- read_new_data(x, newdata, s, covariates)
  }
  data <- data %||% as_frame(data_columns(observed), observed)
  if (!is.data.frame(data) || nrow(data) != length(observed$x)) {
    reject(data, "data", "a data frame with a row for each observation")
  }
  data$.fitted <- posterior$mean
  data$.se.fit <- posterior[["sd"]]
  data$.resid <- residuals_of(observed, posterior$mean)
  data
}

# nolint end
