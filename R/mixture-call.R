#' Empirical Bayes posteriors under a fitted normal mixture prior
#'
#' Row \eqn{i} has an estimate \eqn{x_i} of a true value \eqn{\mu_i}, with the
#' standard error \eqn{s_i}. The model is
#' \deqn{x_i \mid \mu_i \sim N(\mu_i, s_i^2), \qquad
#'   \mu_i \sim \sum_k w_{ik} N(a_i + b_i m_k, \; b_i^2 \sigma_k^2).}{
#'   x_i ~ N(mu_i, s_i^2),
#'   mu_i ~ sum_k w_ik N(a_i + b_i m_k, b_i^2 sigma_k^2).}
#' The mixture is the *prior*, and it is learnt from all the rows: it is an
#' average of many small mixtures, some with a spike at zero. Its location
#' \eqn{a_i}, log scale \eqn{\log b_i} and log odds may be linear in the
#' covariates and in functions of \eqn{s_i}.
#'
#' With `df` the error is Student's t, and counts have their binomial or Poisson
#' likelihood. Rates, ratios, and values whose `s` follows `x` are modelled
#' after a monotone map, such as a log. Each row then has one posterior, which
#' allows for the prior having been estimated. The estimate is its mean, and
#' intervals and [discoveries()] come from it too. No random numbers are drawn.
#' `vignette("methods")` gives the whole method. The cells of a matrix are
#' pooled as separate rows. If its columns are conditions, use [ebnm_joint()].
#'
#' @section Priors:
#' * `"auto"` averages many small mixtures, with and without a spike at zero,
#'   weighted by their likelihood less a penalty for each parameter. It is the
#'   most accurate.
#' * `"symmetric"` does the same for priors with one mode, at zero, that are
#'   symmetric. No estimate changes sign or grows.
#' * `"nonnegative"` does the same for priors with a spike at zero and no mass
#'   below it, as non-negative factorisations need.
#' * `"npmle"` is the nonparametric maximum-likelihood prior: a few atoms, the
#'   same for every `s`. Use it where each call must raise the likelihood.
#'
#' With the first three, the prior's location, its scale and its share of zeros
#' may each change with `s` and with the covariates, gradually or abruptly, as
#' far as the data show it. Its components may also be wider in noisy rows. A
#' spike at zero stays there, and under a constraint the location does not move.
#' With `"npmle"`, or a given prior that knows no covariates, the prior is that
#' of the residuals from a regression on them.
#'
#' @section Standard errors that were computed from x:
#' Many standard errors move with the noise in `x`, such as
#' `sqrt(p * (1 - p) / n)` or the standard deviation of skewed values. A prior
#' that changed with such an `s` would report noise as signal. So by default two
#' models are compared. In one, the true values change with `s`, and the prior
#' does too. In the other, `s` depends on `x`: one prior is fitted on a learnt
#' scale that removes that dependence, and every answer is taken back to your
#' scale. Where both are plausible, the answers are their average. A learnt
#' scale loses its share if its estimates do not average the same as `x`.
#' `print()` says which model was used. Give `df` if you know it. For the means
#' of units, [from_means()] needs no such guess.
#'
#' If every `x` is positive and `s` shrinks towards zero, no draw or limit on a
#' learnt scale is negative. The coefficients of covariates there are slopes
#' near the median of `x`.
#'
#' @section Error that the rows share:
#' Rows that were measured on the same samples, as genes are, share a little of
#' their error. No table of `x` and `s` can tell that from a true effect.
#'
#' * `null = "cautious"` has the posterior of `"theoretical"`, and differs only
#'   in its [discoveries()]. Those must also pass Benjamini and Hochberg's
#'   procedure at twice the rate. If the errors are plainly shifted or too wide,
#'   that is not enough: use `"empirical"`.
#' * `"theoretical"` takes the errors as independent, and exactly as stated.
#' * `"empirical"` estimates a shared offset, bias and inflation with no bound,
#'   and corrects every result for them. It needs at least 50 rows, of which
#'   most are truly zero. `summary()` reports what it found.
#'
#' @section Estimated standard errors:
#' With a finite `df`, the variances are moderated by empirical Bayes, as limma
#' does, and the errors are Student's t. If the variances have outliers or fall
#' in groups, their shape is learnt too, except under `"npmle"`. Their
#' prior may instead trend with `df` and with the covariates. Give the raw
#' `s` and its residual `df`, not moderated ones. Then `s = 0` is an unlucky
#' estimate, and a row with `df = 0` takes its variance from the others. A
#' single `s` is not moderated.
#'
#' @section With ebnm and flashier:
#' The arguments and the result follow the ebnm package, so the function can be
#' flashier's `ebnm_fn`. flashier asks for exactly
#' `output = c("posterior_mean", "posterior_second_moment", "fitted_g",
#' "log_likelihood")`. Any call with those four, in that order, is taken as an
#' inner step of a solver, and **fits a different estimator**: Bayes's posterior
#' under the fitted prior, with no allowance for its being estimated, no checks
#' of the data, and `by_s` and `null` only if those are given. `print()` says
#' so. For the usual estimator, add `"data"` to `output`.
#'
#' @references Efron, B. (2004). Large-scale simultaneous hypothesis testing.
#'   *Journal of the American Statistical Association* 99, 96-104.
#'
#'   Kiefer, J. and Wolfowitz, J. (1956). Consistency of the maximum likelihood
#'   estimator in the presence of infinitely many incidental parameters. *The
#'   Annals of Mathematical Statistics* 27, 887-906.
#'
#'   Smyth, G. K. (2004). Linear models and empirical Bayes methods for
#'   assessing differential expression in microarray experiments. *Statistical
#'   Applications in Genetics and Molecular Biology* 3, Article 3.
#'
#'   Stephens, M. (2017). False discovery rates: a new deal. *Biostatistics* 18,
#'   275-294.
#'
#'   Tibshirani, R. (1988). Estimating transformations for regression via
#'   additivity and variance stabilization. *Journal of the American Statistical
#'   Association* 83, 394-405.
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
#'   methods compute what they need if it was not asked for. The four values
#'   that flashier asks for change the estimator: see the section on flashier.
#' @return A fit of class `ebnm_mixture`, which also inherits from `ebnm` and
#'   `list`. It has the methods of a kernel fit and those in
#'   [ebkernel-posterior]. As `output` asks, it holds
#'   * `data`: a data frame of `x` and `s`;
#'   * `posterior`: a data frame of `mean`, `sd`, `second_moment` and `lfsr`,
#'     the local false sign rate, which is the smaller of the probabilities that
#'     the mean is at most zero and at least zero, or for rates the typical one;
#'   * `fitted_g`: the prior, averaged over the rows. It carries any dependence,
#'     so that `fix_g = TRUE` reproduces the estimates, as [bayes_rule()] does
#'     for plain values with a known `s`. It is a `normalmix` for ebnm and ashr
#'     only if there are no covariates and no change of scale;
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
#' head(fitted(fit))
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
