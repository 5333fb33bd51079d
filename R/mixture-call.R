#' Empirical Bayes posteriors under a fitted normal mixture prior
#'
#' Each row has an estimate `x` of a true value, with the standard error `s`.
#' The distribution of the true values is the *prior*. It is estimated from all
#' the rows, as a mixture of normal distributions with perhaps a spike at zero.
#' Each row then has a *posterior* distribution, whose mean is its new estimate.
#' Intervals and [discoveries()] come from the same posterior. No random numbers
#' are drawn. `vignette("methods")` has the model and the references.
#'
#' The cells of a matrix are pooled as separate rows. If its columns are
#' conditions, use [ebnm_joint()].
#'
#' @section Priors:
#' * `"auto"` averages many small mixtures. It is the most accurate.
#' * `"symmetric"` has one mode, at zero. No estimate changes sign or grows.
#' * `"nonnegative"` has a spike at zero and no mass below it.
#' * `"npmle"` is the nonparametric maximum-likelihood prior: a few point
#'   masses. Use it where each call must raise the likelihood.
#'
#' With the first three, the prior's scale and its share of zeros may change
#' with `s` and with the covariates. With `"auto"`, so may its location. With
#' `"npmle"`, or a given prior that knows no covariates, the prior is that of
#' the residuals from a regression on them.
#'
#' @section Standard errors that were computed from x:
#' Many standard errors move with the noise in `x`, such as
#' `sqrt(p * (1 - p) / n)`. A prior that changed with such an `s` would report
#' noise as signal. So by default a second model is tried, in which `s` depends
#' on `x`, and the prior is fitted on a scale that removes that dependence.
#' Every answer is taken back to your scale, and coefficients are slopes near
#' the median of `x`. `print()` says which model was used, or whether they were
#' averaged. [from_counts()] and [from_means()] need no such guess.
#'
#' @section Error that the rows share:
#' Rows that were measured on the same samples, as genes are, share a little of
#' their error, which looks like a true effect. `null` says what to do about it.
#'
#' * `"theoretical"` takes the errors as independent, and exactly as stated.
#' * `"cautious"` has the same posterior, but filters the [discoveries()]. That
#'   is not enough if the errors are plainly shifted or too wide.
#' * `"empirical"` estimates a shared offset, bias and inflation, and corrects
#'   every result for them. It needs at least 50 rows, most of them truly zero.
#'
#' @section Estimated standard errors:
#' With a finite `df`, the variances are *moderated*: shrunk towards each other,
#' as in limma. The errors are then Student's t. Give the raw `s` and its
#' residual `df`, not moderated ones. Then `s = 0` is an unlucky estimate, and a
#' row with `df = 0` takes its variance from the others. A single `s` is not
#' moderated.
#'
#' @section With ebnm and flashier:
#' The arguments and the result follow the ebnm package, so you can call
#' `flashier::flash(data, ebnm_fn = ebnm_mixture)`. flashier asks for exactly
#' `output = c("posterior_mean", "posterior_second_moment", "fitted_g",
#' "log_likelihood")`. Any call with those four, in that order, **fits a
#' different estimator**: Bayes's posterior under the fitted prior, with no
#' allowance for its being estimated, no checks of the data, and `by_s` and
#' `null` only if those are given. For the usual estimator, add `"data"`.
#'
#' @inheritParams ebnm_kernel
#' @param prior String: `"auto"`, `"npmle"`, `"symmetric"` or `"nonnegative"`.
#'   For results of limma and DESeq2 the default is `"symmetric"`.
#' @param df Numeric: the degrees of freedom of `s`, one value or one for each
#'   element of `x`, or for each row or column of a matrix.
#'   `Inf` means that `s` is known.
#' @param by_s `NULL` to let the data decide whether the prior changes with `s`,
#'   or a logical value. `TRUE` says that `s` comes from the design, so that the
#'   prior may change with it. `FALSE` gives one prior for every `s`.
#' @param null String: `"cautious"`, `"theoretical"` or `"empirical"`.
#' @param g_init `NULL`, a [normal_mixture()], an ashr `normalmix`, or a fit
#'   that holds one. `"npmle"` starts from it, and never ends with a lower
#'   likelihood. The other priors need no start, and ignore it.
#' @param fix_g Logical. `TRUE` uses `g_init` as the prior, and fits nothing.
#'   The posterior is then exactly Bayes's. A prior from a fit brings that fit's
#'   scale, variances' prior and empirical null with it. For ratios and lifts,
#'   it is the prior of their logs.
#' @param output Character vector of what to compute: any of `"data"`,
#'   `"posterior_mean"`, `"posterior_sd"`, `"posterior_second_moment"`,
#'   `"lfsr"`, `"fitted_g"`, `"log_likelihood"` and `"posterior_sampler"`. The
#'   methods compute what they need if it was not asked for.
#' @return A fit of class `ebnm_mixture`, which also inherits from `ebnm` and
#'   `list`. It has the methods of a kernel fit and those in
#'   [ebkernel-posterior]. As `output` asks, it holds
#'   * `data`: a data frame of `x` and `s`;
#'   * `posterior`: a data frame of `mean`, `sd`, `second_moment` and `lfsr`.
#'     That is the local false sign rate: the chance that the likelier sign is
#'     wrong;
#'   * `fitted_g`: the prior, averaged over the rows. With `fix_g = TRUE` it
#'     reproduces the estimates. It is a `normalmix` for ebnm and ashr only if
#'     there are no covariates and no change of scale;
#'   * `log_likelihood`: the marginal log likelihood of the rows in the fit,
#'     constants included. For counts, it is that of the counts;
#'   * `posterior_sampler`: a function of `nsamp` that returns that many draws
#'     of every mean, one draw in each row.
#'
#'   For `"npmle"`, `convergence` holds the `iterations`, whether they
#'   `converged`, and the optimality `gap`: no prior has a log likelihood higher
#'   by more than that. A fit to a sketch holds nothing for single rows.
#' @seealso [discoveries()], [confint()][ebkernel-posterior] and
#'   [posterior_rank()] for answers; [from_records()] and [from_counts()] for
#'   other tables; [ebnm_joint()] for several conditions.
#' @examples
#' set.seed(1)
#' mu <- sparse_means(2000, 200, function(k) rnorm(k, sd = 3))
#' x <- rnorm(2000, mu)
#' fit <- ebnm_mixture(x)
#' summary(fit)
#' confint(fit, 1:3, level = 0.9)
#'
#' # A formula, and standard errors with four degrees of freedom.
#' genes <- data.frame(gc = runif(500), se = sqrt(rchisq(500, 4) / 4))
#' genes$change <- rnorm(500, 2 * genes$gc)
#' ebnm_mixture(change ~ gc, se, df = 4, data = genes)
#' @export
ebnm_mixture <- function(x, s = 1, ...,
                         prior = c("auto", "npmle", "symmetric", "nonnegative"),
                         covariates = NULL, data = NULL, df = Inf, by_s = NULL,
                         g_init = NULL, fix_g = FALSE,
                         output = c(
                           "data", "posterior_mean", "posterior_sd",
                           "fitted_g", "log_likelihood"
                         ),
                         null = c("cautious", "theoretical", "empirical"),
                         labels = NULL) {
  check_dots(...)
  chosen <- length(prior) == 1
  prior <- check_prior_choice(prior)
  output <- check_subset(output, "output", mixture_outputs)
  mode <- fit_mode(check_flag(fix_g, "fix_g"), output)
  if (!is.null(by_s)) by_s <- check_flag(by_s, "by_s")

  # A prior that is taken as known has no Benjamini-Hochberg filter, unless one
  # is asked for.
  if (mode != "study" && identical(null, null_choices)) null <- "theoretical"
  null <- check_choice(null, "null", null_choices)
  g_init <- prior_within(g_init, "g_init")
  start <- read_start(g_init, fix_g)

  arguments <- read_arguments(environment(), parent.frame())
  given <- if (mode == "given") {
    if (inherits(arguments$x, "ebnm_sketch")) check_sketch(arguments$x, "x")
    given_model(
      start, "g_init", !isFALSE(by_s), !is.null(arguments$covariates),
      kind_of(arguments$x)
    )
  }

  table <- read_table(arguments, !missing(s), given)

  choice <- prior_for_table(table, prior, chosen || mode != "study")
  prior <- choice$prior
  table["warnings"] <- list(c(table$warnings, choice$warning))
  input <- measure_table(table, mixture_plan(mode, prior, by_s, null, given))

  found <- fit_readings(input, function(input, told = by_s) {
    if (mode == "given") {
      fit_fixed(input, start, given)
    } else if (prior == "npmle") {
      fit_npmle(input, start)
    } else {
      fit_auto(input, prior, change_with_s(mode, told, input))
    }
  })
  input <- found$input
  fitted <- found$fitted

  fit <- new_fit(
    input, fitted$data, fitted$sample, fitted$fields,
    c("ebnm_mixture", "ebkernel_fit", "ebnm", "list")
  )
  fit$model$known <- mode != "study"
  fit$s_role <- role_of_s(mode, by_s, input, fitted)
  fit$maker <- choice$maker
  if (mode == "solver") fit$solver_step <- TRUE
  fit$log_jacobian <- log_jacobian(input)
  fit$call <- light_call(match.call(), "ebnm_mixture")

  if ("fitted_g" %in% output) {
    fit$fitted_g <- if (mode == "given") g_init else portable_prior(fit, mode)
  }
  add_outputs(fit, fitted$data, output)
}

# The one place that decides what kind of call this is. A "study" checks its
# data, and allows for its prior being estimated. With a "given" prior the
# posterior is exactly Bayes's. So it is in a step of a "solver" such as
# flashier, which is known by the outputs that it asks for.
fit_mode <- function(fix_g, output) {
  if (fix_g) {
    return("given")
  }
  if (identical(output, solver_outputs)) "solver" else "study"
}

mixture_plan <- function(mode, prior, by_s, null, given) {
  # A prior that is symmetric on another scale would make some estimates grow.
  # That of maximum likelihood cannot change with s, so it has no rival.
  if_s_follows_x <- switch(prior,
    symmetric = "note",
    npmle = "rescale",
    "average"
  )
  if (mode != "study" || !is.null(by_s)) if_s_follows_x <- "ignore"

  new_plan(
    needs_rows = mode != "given", checks = mode == "study", posteriors = TRUE,
    # The maximum-likelihood solver knows plain t errors only.
    shaped = mode == "given" || prior != "npmle",
    if_s_follows_x = if_s_follows_x, null = null, given = given$measurement
  )
}

# How the prior may change with s, as the core names it. The s of counts comes
# from the design, but the bins of two arms keep only errors that follow the
# lift. Few events cannot show how lifts change, and the attempt is unstable.
change_with_s <- function(mode, by_s, input) {
  poor_lifts <- input$table$kind == "lift" &&
    (is.null(input$rows$error_ratio) || many_lack_events(input$rows))
  if (by_s %||% by_design(input$measurement)) {
    "may"
  } else if (any(isFALSE(by_s), mode != "study", poor_lifts,
                 is_censored(input$measurement))) {
    "never"
  } else if (input$s_follows_x) {
    "spread only"
  } else if (likelihood_of(input$table)$discrete ||
               has_link(input$measurement)) {
    "may"
  } else {
    "unless underdispersed"
  }
}

# Whether s was found to be "computed" from the same data as x, or to be a fact
# of the "design". It is "given" where the data were not asked.
role_of_s <- function(mode, by_s, input, fitted) {
  if (mode != "study" || !is.null(by_s)) {
    return("given")
  }

  computed <- isTRUE(fitted$underdispersed) || input$s_follows_x
  if (computed) "computed" else "design"
}

constraints <- c("auto", "symmetric", "nonnegative")

# A bias that genes share could pass for signal under a prior that may lean.
# Every prior for rates is non-negative, and none is symmetric about zero.
prior_for_table <- function(table, prior, chosen) {
  if (!chosen && !is.null(table$maker)) {
    return(list(prior = "symmetric", maker = table$maker))
  }
  if (likelihood_of(table)$has_null || prior == "npmle") {
    return(list(prior = prior))
  }

  list(prior = "auto", warning = if (prior == "symmetric") {
    c(unused_prior = paste(
      "Rates and the means of units cannot be symmetric about zero, so",
      "`prior = \"auto\"` is used. Leave `prior` out."
    ))
  })
}

check_prior_choice <- function(prior) {
  # A wrapper may pass on the two choices that there were in format 1.
  if (identical(prior, c("auto", "npmle"))) prior <- "auto"
  check_choice(prior, "prior", append(constraints, "npmle", 1))
}

read_start <- function(g_init, fix_g) {
  if (fix_g && is.null(g_init)) {
    abort("`fix_g = TRUE` needs a prior. Give one as `g_init`.")
  }
  if (fix_g) check_not_over_s(g_init)
  if (!is.null(g_init)) read_prior(g_init, "g_init")
}
