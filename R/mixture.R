#' Empirical Bayes posteriors under a fitted normal mixture prior
#'
#' Fits a [normal_mixture()] prior to the observations, and gives each mean's
#' posterior under it. The arguments and the result follow the ebnm package, so
#' the function can stand in for ebnm's, for example as flashier's `ebnm_fn`.
#'
#' * `prior = "auto"` averages many small mixtures, with and without a spike at
#'   zero, weighted by their likelihood less a penalty for each parameter. It
#'   is the more accurate, and its intervals are the better calibrated.
#' * `prior = "npmle"` is the nonparametric maximum-likelihood prior. It has a
#'   few atoms, so its intervals tend to be too short. Use it where each call
#'   must raise the likelihood, as in flashier.
#'
#' Both are deterministic.
#'
#' @inheritParams ebnm_kernel
#' @param prior String: `"auto"` or `"npmle"`.
#' @param g_init `NULL`, a [normal_mixture()], an ashr `normalmix`, or a fit
#'   that holds one. `"npmle"` starts from it, and never ends with a lower
#'   likelihood. `"auto"` needs no start, and ignores it.
#' @param fix_g Logical. `TRUE` uses `g_init` as the prior, and fits nothing.
#' @param output Character vector of what to compute: any of `"data"`,
#'   `"posterior_mean"`, `"posterior_sd"`, `"posterior_second_moment"`,
#'   `"lfsr"`, `"fitted_g"`, `"log_likelihood"` and `"posterior_sampler"`. The
#'   methods compute what they need if it was not asked for.
#' @return A fit of class `ebnm_mixture`, which also inherits from `ebnm` and
#'   `list`. It has the methods of a kernel fit and those in
#'   [ebkernel-posterior]. As `output` asks, it holds
#'   * `data`: a data frame of `x` and `s`;
#'   * `posterior`: a data frame of `mean`, `sd`, `second_moment` and `lfsr`,
#'     the local false sign rate, which is the smaller of the probabilities that
#'     the mean is at most zero and at least zero;
#'   * `fitted_g`: the prior, which with covariates is that of the residuals;
#'   * `log_likelihood`: the marginal log likelihood of the rows in the fit,
#'     constants included;
#'   * `posterior_sampler`: a function of `nsamp` that returns that many draws
#'     of every mean, one draw in each row.
#'
#'   For `"npmle"`, `convergence` holds the `iterations`, whether they
#'   `converged`, and the optimality `gap`: no prior has a log likelihood higher
#'   by more than that. A fit to a sketch holds nothing for single rows.
#' @examples
#' set.seed(1)
#' mu <- sparse_means(2000, 200, function(k) rnorm(k, sd = 3))
#' x <- rnorm(2000, mu)
#' fit <- ebnm_mixture(x, output = c("posterior_mean", "posterior_sd", "lfsr"))
#' summary(fit)
#' head(fitted(fit))
#' confint(fit, 1:3, level = 0.9)
#' @export
ebnm_mixture <- function(x, s = 1, ..., prior = c("auto", "npmle"),
                         covariates = NULL, g_init = NULL, fix_g = FALSE,
                         output = c(
                           "data", "posterior_mean", "posterior_sd",
                           "fitted_g", "log_likelihood"
                         )) {
  check_dots(...)
  prior <- check_choice(prior, "prior", c("auto", "npmle"))
  fix_g <- check_flag(fix_g, "fix_g")
  output <- check_subset(output, "output", mixture_outputs)
  if (fix_g && is.null(g_init)) {
    abort("`fix_g = TRUE` needs a prior. Give one as `g_init`.")
  }
  g_init <- prior_within(g_init, "g_init")
  start <- if (!is.null(g_init)) read_prior(g_init, "g_init")
  input <- read_input(x, s, covariates, !missing(s), need_rows = !fix_g)

  sample <- sample_of(input, most_raw = if (fix_g) Inf else 1e4)
  model <- if (fix_g) {
    list(prior = start, method = "fixed", parameters = 0)
  } else if (prior == "npmle") {
    fit_npmle(sample, input, start)
  } else {
    fit_auto(sample)
  }
  fit <- new_fit(input, sample, model, "ebnm_mixture")
  class(fit) <- c(class(fit), "ebnm", "list")
  if ("fitted_g" %in% output) fit$fitted_g <- if (fix_g) g_init else fit$prior
  add_outputs(fit, input$rows, output)
}

# The columns of the posterior, named by the outputs that ask for them.
posterior_outputs <- c(
  posterior_mean = "mean", posterior_sd = "sd",
  posterior_second_moment = "second_moment", lfsr = "lfsr"
)
mixture_outputs <- c(
  "data", names(posterior_outputs), "fitted_g", "log_likelihood",
  "posterior_sampler"
)

posterior_columns <- function(output) {
  unname(posterior_outputs[intersect(names(posterior_outputs), output)])
}

fit_auto <- function(sample) {
  fitted <- cpp_fit_auto(as_rows(sample), thread_count())
  list(
    prior = do.call(normal_mixture, fitted$prior), method = "auto",
    parameters = fitted$parameters
  )
}

fit_npmle <- function(sample, input, start) {
  sample <- as_rows(sample)
  fitted <- cpp_fit_npmle(sample, start %||% list(), thread_count())
  prior <- do.call(normal_mixture, fitted$prior)
  converged <- fitted$converged
  if (!converged) {
    warn(
      "The maximum-likelihood prior did not converge: its log likelihood may ",
      "be up to ", signif(fitted$gap, 2), " too low. ",
      "Pass the fit as `g_init` to go on."
    )
  }
  rows <- input$rows %||% sample
  if (!is.null(start) &&
        isTRUE(log_likelihood(start, rows) > log_likelihood(prior, rows))) {
    prior <- start
  }
  list(
    prior = prior, method = "npmle", parameters = 2 * length(prior$mean) - 1,
    convergence = list(
      converged = converged, gap = fitted$gap, iterations = fitted$iterations
    )
  )
}

add_outputs <- function(fit, rows, output) {
  observed <- fit$observed
  likelihood <- intersect("log_likelihood", output)
  if (is.null(observed)) {
    if ("posterior_sampler" %in% output) {
      abort_needs_rows("`output = \"posterior_sampler\"`")
    }
    if (length(likelihood) > 0) fit$log_likelihood <- logLik(fit)
    return(fit)
  }
  if ("posterior_sampler" %in% output) fit$posterior_sampler <- sampler_for(fit)
  if ("data" %in% output) fit$data <- as_frame(data_columns(observed), observed)
  columns <- posterior_columns(output)
  values <- summarise_posterior(fit$prior, rows, c(columns, likelihood))
  if (length(columns) > 0) {
    fit[["posterior"]] <- as_frame(values[columns], observed)
  }
  if (length(likelihood) > 0) {
    fit$log_likelihood <- as_log_lik(values$log_likelihood, fit)
  }
  fit
}

# A saved fit carries this closure, so it calls nothing but the public API.
sampler_for <- function(fit) {
  force(fit)
  function(nsamp) stats::simulate(fit, nsim = nsamp)
}
