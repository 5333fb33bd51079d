#' Estimates in several conditions at once
#'
#' For a matrix of estimates, such as genes by tissues, tests by metrics or
#' schools by subjects. The fit learns how the true values of a row go together
#' across the conditions, so that each estimate borrows strength from the rest
#' of its row as well as from the other rows.
#'
#' @section The model:
#' A row's true values come from a mixture. In one component they are all zero,
#' and in another the conditions are independent. The others are *patterns*:
#' multivariate distributions, each with its own mean and covariance, and
#' perhaps with exact zeros in some conditions. The data choose the patterns.
#' `vignette("methods")` has the formulas.
#'
#' @section Correlated errors:
#' The errors of a row are correlated when its conditions share a control group,
#' or are measured on the same people. Give `error_cor` if you know it.
#' Otherwise it is estimated, which works well if many rows are zero. If none
#' is, correlated errors can look just like correlated true values. The
#' print-out then says so, and the intervals may be too short.
#'
#' @section Limits:
#' There may be up to 200 conditions. The prior is fitted to at most 50,000
#' evenly chosen rows, or fewer beyond ten conditions, and then applied to all.
#' With dozens of conditions, it may miss a pattern that holds in only a few.
#' A bias that many rows share is taken for signal, and only the discoveries are
#' protected from it. With `df`, each standard error is widened until a normal
#' test gives the same p-value as the t test, so intervals for large effects are
#' somewhat long when `df` is small.
#'
#' @param x Numeric matrix or data frame, with a row for each unit and a column
#'   for each condition. `NA` marks a missing cell. Or a limma fit with several
#'   coefficients, which brings its own `s`, `error_cor` and `df`.
#' @param s Numeric standard errors: a matrix or data frame like `x`, one
#'   number, or one for each column or for each row. Rows and columns that have
#'   the names of those of `x` are matched by name.
#' @param ... Must be empty.
#' @param error_cor `NULL` to estimate the correlation of a row's errors. Or a
#'   numeric correlation matrix, or one number for every pair of conditions.
#' @param df Numeric degrees of freedom, in any of the forms of `s`, if `s` was
#'   estimated. Each column's `s` is then moderated, as in [ebnm_mixture()].
#' @param labels `NULL`, or a vector of names for the rows.
#' @param null String: `"cautious"` to filter the [discoveries()], or
#'   `"theoretical"`. The posterior is the same.
#' @return A list of class `ebnm_joint`, to be read with its
#'   [methods][ebnm_joint-methods]. Its `error_cor` is the correlation that was
#'   used.
#' @seealso [joint_contrasts()] for differences between conditions;
#'   [summary()][summary.ebnm_joint] and its plots; `vignette("conditions")`.
#' @references Urbut, S. M., Wang, G., Carbonetto, P. and Stephens, M. (2019).
#'   *Nature Genetics* 51, 187-195.
#' @examples
#' # A fifth of the genes change, alike in two tissues and not in the third.
#' set.seed(1)
#' change <- sparse_means(1000, 200, function(k) rnorm(k, sd = 3))
#' mu <- cbind(liver = change, kidney = change, brain = 0)
#' x <- mu + rnorm(3000)
#'
#' fit <- ebnm_joint(x)
#' summary(fit)
#' c(raw = mean((x - mu)^2), shrunken = mean((coef(fit) - mu)^2))
#' head(discoveries(fit))
#' @export
ebnm_joint <- function(x, s = 1, ..., error_cor = NULL, df = Inf,
                       labels = NULL, null = c("cautious", "theoretical")) {
  check_dots(...)
  null <- check_choice(null, "null", c("cautious", "theoretical"))

  # A misspelt column gives NULL, which must not pass for the default.
  if (is.null(s)) check_numeric(s, "s")

  table <- read_conditions(x, if (!missing(s)) s, if (!missing(df)) df)
  observed <- with_labels(table$observed, labels)
  conditions <- condition_names(observed)
  check_conditions(observed)

  source <- if (!is.null(error_cor)) "given" else table$error_source
  error_cor <- check_error_cor(error_cor %||% table$error_cor, conditions)

  measurement <- measure_conditions(observed, table$moderated)
  observed <- with_normal_errors(observed, measurement)
  check_magnitudes(observed, measurement)
  warnings <- c(table$warnings, condition_warnings(observed))

  found <- cpp_fit_joint(
    core_matrices(observed, measurement), as.double(error_cor), thread_count()
  )
  fit <- structure(list(
    format = format_version, observed = observed, measurement = measurement,
    model = found$candidates, parameters = found$parameters,
    error_cor = averaged_error_cor(found$candidates, conditions),
    error_source = source, confounded = found$confounded, null = null,
    warnings = warnings, call = light_call(match.call(), "ebnm_joint")
  ), class = "ebnm_joint")

  warn_each(warnings)
  with_joint_posterior(fit)
}

averaged_error_cor <- function(candidates, conditions) {
  terms <- lapply(candidates, function(each) each$share * each$error_cor)
  k <- length(conditions)
  average <- matrix(Reduce(`+`, terms), k, k)
  diag(average) <- 1
  dimnames(average) <- list(conditions, conditions)
  average
}

# The summaries that a fit stores, for each cell.
stored_joint_columns <- c("mean", "sd", "lfsr")

with_joint_posterior <- function(fit) {
  found <- summarise_joint(fit, stored_joint_columns)
  fit$posterior <- found[stored_joint_columns]
  fit$log_likelihood <- found$log_likelihood
  fit
}

# The `wanted` fields of CellOutputs (src/core/joint/posterior.h), each in the
# order of c(coef(fit)), and the `log_likelihood`.
summarise_joint <- function(fit, wanted, observed = fit$observed,
                            limits = c(0, 0), probs = numeric()) {
  found <- cpp_summarise_joint(
    fit$model, core_matrices(observed, fit$measurement), contrasts_of(fit),
    wanted, limits, probs, thread_count()
  )
  c(stats::setNames(found$columns, wanted), found["log_likelihood"])
}

core_matrices <- function(observed, measurement) {
  list(x = observed$x, s = normal_errors(observed), units = measurement$units)
}
