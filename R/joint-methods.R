#' Answers from a joint fit
#'
#' The estimates, intervals and draws of a fit from [ebnm_joint()] or
#' [joint_contrasts()]. A *cell* is one row in one condition or contrast, and
#' cells come in the order of `c(x)`. Missing cells get a posterior too.
#'
#' Intervals have equal tails, and cover at about their level on average over
#' the cells. `simulate()` draws the conditions of a row together, so sums and
#' differences within a row are calibrated, though only [joint_contrasts()]
#' allows for a difference being exactly zero. The rows are drawn independently,
#' so a sum over many rows varies too little.
#'
#' @param object,x A fit from [ebnm_joint()] or [joint_contrasts()].
#' @param parm Positions (numeric) or names (character) of cells, where a name
#'   is `"row:condition"`. The name of a row or of a condition gives all of its
#'   cells. All the cells by default.
#' @param level,conf.level Number between 0 and 1: the probability within an
#'   interval. For `predict()`, `NULL` gives none.
#' @param probs Numeric vector of probabilities.
#' @param nsim Whole number of draws.
#' @param seed `NULL` to draw from the current random stream, or a whole number,
#'   which leaves that stream as it was.
#' @param newdata Numeric matrix, data frame or limma fit with the conditions of
#'   the original fit, or a vector for one row. Without it, the result is for
#'   the fit's own rows.
#' @param s,df Numeric standard errors of `newdata` and their degrees of
#'   freedom, as in [ebnm_joint()]. `NULL` means the fit's own, if it had only
#'   one.
#' @param conf.int Logical: whether to add intervals.
#' @param row.names,optional Ignored.
#' @param ... Must be empty for `confint()`, `quantile()`, `simulate()` and
#'   `predict()`, and is otherwise ignored.
#' @return
#'   * `coef()`, `residuals()` and `vcov()`: a matrix like `x`, of the posterior
#'     means, `x` less those, and the posterior variances.
#'   * `confint()` and `quantile()`: a matrix with a row for each cell.
#'     `simulate()`: one with a column for each.
#'   * `fitted()` and `predict()`: a data frame of each cell's `row`,
#'     `condition`, posterior `mean`, `sd` and `lfsr`, and with a `level` its
#'     `lower` and `upper` limits. `as.data.frame()` adds `x` and `s`.
#'   * `tidy()`: the same under broom's names, with the row as `term`.
#'     `glance()`: one row that describes the fit.
#'   * `logLik()`: the log likelihood, with the effective number of parameters.
#'     `nobs()`: the number of rows with an observed cell.
#' @seealso [ebnm_joint()]; [discoveries()] and [posterior_prob()], which also
#'   take joint fits.
#' @examples
#' set.seed(1)
#' ability <- rnorm(200, sd = 2)
#' x <- cbind(reading = ability, maths = ability + 1) + rnorm(400)
#' x[1, "maths"] <- NA
#'
#' fit <- ebnm_joint(x, error_cor = 0)
#' head(coef(fit), 3)
#' confint(fit, "1:maths")
#' predict(fit, c(reading = 3, maths = NA), level = 0.9)
#' @name ebnm_joint-methods
NULL

#' @rdname ebnm_joint-methods
#' @export
coef.ebnm_joint <- function(object, ...) {
  object <- check_joint(object)
  as_cells(object$posterior$mean, object)
}

#' @rdname ebnm_joint-methods
#' @export
residuals.ebnm_joint <- function(object, ...) {
  object <- check_joint(object)
  as_cells(c(reported_cells(object)$x) - object$posterior$mean, object)
}

#' @rdname ebnm_joint-methods
#' @export
vcov.ebnm_joint <- function(object, ...) {
  object <- check_joint(object)
  as_cells(object$posterior$sd^2, object)
}

#' @rdname ebnm_joint-methods
#' @export
fitted.ebnm_joint <- function(object, ...) {
  object <- check_joint(object)
  cell_frame(object, object$posterior)
}

#' @rdname ebnm_joint-methods
#' @export
confint.ebnm_joint <- function(object, parm, level = 0.95, ...) {
  check_dots(...)
  object <- check_joint(object)
  ends <- interval_ends(check_probability(level, "level"))
  at <- if (!missing(parm)) cell_positions(object, parm)
  cell_quantiles(object, ends, percent(ends, " %"), at)
}

#' @rdname ebnm_joint-methods
#' @export
quantile.ebnm_joint <- function(x, probs = seq(0, 1, 0.25), ...) {
  check_dots(...)
  x <- check_joint(x, "x")
  probs <- check_probabilities(probs)
  cell_quantiles(x, probs, percent(probs, "%"))
}

#' @rdname ebnm_joint-methods
#' @export
simulate.ebnm_joint <- function(object, nsim = 1, seed = NULL, ...) {
  check_dots(...)
  object <- check_joint(object)
  nsim <- check_count(nsim, "nsim", high = .Machine$integer.max)

  state <- seed_attribute(seed)
  draws <- with_seed(seed, cpp_draw_joint(
    object$model, core_matrices(object$observed, object$measurement),
    contrasts_of(object), nsim
  ))
  labels <- list(NULL, cell_names(object))
  structure(as_matrix(draws, c(nsim, length(draws) / nsim), labels),
            seed = state)
}

#' @rdname ebnm_joint-methods
#' @export
predict.ebnm_joint <- function(object, newdata, s = NULL, ..., level = NULL,
                               df = NULL) {
  check_dots(...)
  object <- check_joint(object)
  if (!is.null(level)) level <- check_probability(level, "level")
  object <- for_new_rows(object, if (!missing(newdata)) newdata, s, df)
  cell_frame(object, c(object$posterior, cell_limits(object, level)))
}

#' @rdname ebnm_joint-methods
#' @export
logLik.ebnm_joint <- function(object, ...) {
  object <- check_joint(object)
  structure(
    object$log_likelihood,
    nobs = nobs(object), df = object$parameters, class = "logLik"
  )
}

#' @rdname ebnm_joint-methods
#' @export
nobs.ebnm_joint <- function(object, ...) {
  sum(observed_per_row(check_joint(object)$observed) > 0)
}

# The generics fix these names.
# nolint start: object_name_linter.

#' @rdname ebnm_joint-methods
#' @export
as.data.frame.ebnm_joint <- function(x, row.names = NULL, optional = FALSE,
                                     ...) {
  x <- check_joint(x, "x")
  cell_frame(x, c(cell_data(x), x$posterior))
}

#' @rdname ebnm_joint-methods
#' @method tidy ebnm_joint
#' @exportS3Method generics::tidy ebnm_joint
tidy.ebnm_joint <- function(x, conf.int = FALSE, conf.level = 0.95, ...) {
  x <- check_joint(x, "x")
  level <- if (check_flag(conf.int, "conf.int")) {
    check_probability(conf.level, "conf.level")
  }

  cells <- as.list(predict(x, level = level))
  cells$row <- row_terms(x)[cells$row]
  names(cells) <- c(
    "term", "condition", "estimate", "std.error", "lfsr", "conf.low",
    "conf.high"
  )[seq_along(cells)]
  as_tidy(as_frame(cells))
}

#' @rdname ebnm_joint-methods
#' @method glance ebnm_joint
#' @exportS3Method generics::glance ebnm_joint
glance.ebnm_joint <- function(x, ...) {
  x <- check_joint(x, "x")
  as_tidy(data.frame(
    method = "joint", nobs = nobs(x), conditions = ncol(contrasts_of(x)),
    patterns = length(x$model[[1]]$patterns), logLik = x$log_likelihood,
    df = x$parameters, error_cor = mean_correlation(x$error_cor)
  ))
}

# nolint end
