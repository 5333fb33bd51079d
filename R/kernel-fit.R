#' Kernel empirical Bayes estimates of many normal means
#'
#' Brown and Greenshtein's (2009) rule. Each observation moves towards where
#' the others are dense: its estimate is `x + v * s^2 * g'(x) / g(x)`, where `g`
#' is the Gaussian kernel density of all the observations and
#' `v = 1 + bandwidth^2`. The defaults are the paper's. For the kernel rule at
#' its most accurate, use `bandwidth = "adaptive", monotone = TRUE`. For very
#' sparse means, few observations or intervals, use [ebnm_mixture()].
#'
#' Time is linear in the number of observations. With one `s`, estimates are
#' within `1e-6 * s` of direct summation. With unequal `s` the rule is Brown's
#' (2008), in which each observation learns from those that are not much noisier
#' than itself, and estimates are within `1e-3 * s`. A row whose `s` is far
#' above both the least `s` and the spread of the means is shrunk linearly
#' instead. `inflate = FALSE, max_shift = Inf` gives Brown's rule for every row.
#'
#' @param x Numeric vector, matrix or array of observations; or a formula with
#'   them on its left and covariates on its right; or an [ebnm_sketch()]. It may
#'   also be a table from [from_counts()] and its kin, or a result of limma,
#'   DESeq2 or metafor. See [ebkernel-input] for awkward values.
#' @param s Numeric: one standard error, or one for each element of `x`. Or the
#'   string `"mad"`, to estimate a common one by [stats::mad()], which suits
#'   data in which most means are equal. Leave it out with a sketch.
#' @param ... Must be empty, so that a misspelt option is an error.
#' @param bandwidth `NULL` for `1 / sqrt(log(n))`; or a number from 1e-6 to 1e6,
#'   in units of `s`; or the string `"adaptive"`, for the blend of bandwidths
#'   with the least estimated risk.
#' @param inflate Logical. `TRUE` multiplies the shift by `v`, as in the paper's
#'   simulations; `FALSE` is the rule of its theorem. An adaptive rule chooses
#'   its own factor.
#' @param max_shift `NULL` for `sqrt(3 * log(n))`, or a number: the furthest
#'   that an estimate may lie from its observation, in units of `s`.
#' @param bound Number: the largest size of an estimate, in units of `x`.
#' @param monotone Logical. `TRUE` makes the rule non-decreasing in `x` for each
#'   `s`, as every Bayes rule is.
#' @param covariates `NULL`, or a data frame or matrix with a row for each
#'   observation. See [ebkernel-input].
#' @param data `NULL`, or a data frame in which `x`, `s` and any `df` are looked
#'   up first.
#' @param labels `NULL`, or a vector or a column of `data` that names the rows
#'   in every result and plot.
#' @param exact Logical. `TRUE` sums the kernels directly, in quadratic time.
#' @return A fit of class `ebnm_kernel`, for use with [coef()][ebkernel-fit],
#'   [predict()][predict.ebkernel_fit], [summary()][summary.ebkernel_fit] and
#'   [plot()][plot.ebkernel_fit]. It is a plain list that can be saved.
#'   `posterior` is a data frame whose column `mean` holds the estimates, and
#'   `rule` holds the `bandwidths`, their `weights` and the limits.
#' @references Brown, L. D. and Greenshtein, E. (2009). *The Annals of
#'   Statistics* 37, 1685-1704. \doi{10.1214/08-AOS630}
#'
#'   Brown, L. D. (2008). In-season prediction of batting averages. *The Annals
#'   of Applied Statistics* 2, 113-152.
#' @seealso [oracle_risk()] for its yardstick; [ebnm_mixture()] for intervals;
#'   `vignette("ebkernel")` and `vignette("paper")`.
#' @examples
#' set.seed(1)
#' mu <- sparse_means(2000, 200, 3)
#' x <- rnorm(2000, mu)
#' fit <- ebnm_kernel(x)
#' summary(fit)
#'
#' tuned <- ebnm_kernel(x, bandwidth = "adaptive", monotone = TRUE)
#' colSums((cbind(raw = x, paper = coef(fit), tuned = coef(tuned)) - mu)^2)
#' @export
ebnm_kernel <- function(x, s = 1, ..., bandwidth = NULL, inflate = TRUE,
                        max_shift = NULL, bound = Inf, monotone = FALSE,
                        covariates = NULL, exact = FALSE, data = NULL,
                        labels = NULL) {
  check_dots(...)
  bandwidth <- check_bandwidth(bandwidth)
  adaptive <- identical(bandwidth, "adaptive")
  inflate <- check_flag(inflate, "inflate")
  rule <- list(
    max_shift = if (!is.null(max_shift)) check_limit(max_shift, "max_shift"),
    bound = check_limit(bound, "bound"), adaptive = adaptive,
    monotone = check_flag(monotone, "monotone"),
    exact = check_flag(exact, "exact")
  )

  # Brown's (2008) own rule, with neither inflation nor limit, is left as it is.
  rule$guarded <- inflate || !identical(rule$max_shift, Inf)
  arguments <- read_arguments(environment(), parent.frame())
  input <- measure_table(
    read_table(arguments, !missing(s)), new_plan(if_s_follows_x = "note")
  )
  data <- regressed(input)

  # Remark 5 and equation (29).
  n <- input$counts[["used"]]
  if (!is.numeric(bandwidth)) bandwidth <- 1 / sqrt(log(max(n, 2)))
  rule$max_shift <- rule$max_shift %||% sqrt(3 * log(n))
  if (input$table$source == "sketch") {
    check_sketch_serves(input$s_range, rule, bandwidth)
  }

  sample <- kernel_sample(data$rows, n, rule, bandwidth)
  rows <- as_rows(sample)
  rule$fallback <- cpp_fit_fallback(rows, n, thread_count())
  rule <- c(rule, if (adaptive) {
    cpp_tune_blend(rows, n, rule$fallback, rule$exact, thread_count())
  } else {
    single_bandwidth(bandwidth, inflate)
  })

  # With unequal s each bandwidth costs a pass over the rows; a curve does not.
  rule$curves <- rule$monotone ||
    (adaptive && !has_common_s(data$rows$s_range) && !is.null(sample$weight))

  fit <- new_fit(
    input, data, sample, list(rule = rule), c("ebnm_kernel", "ebkernel_fit")
  )
  fit$call <- light_call(match.call(), "ebnm_kernel")
  if (has_rows(fit)) {
    estimates <- kernel_estimates(fit, fit$observed, all_rows(data), rows, TRUE)
    fit$posterior <- as_stored_frame(list(mean = estimates), fit$observed)
  }
  with_kernel_warnings(fit, input)
}

is_kernel_fit <- function(fit) inherits(fit, "ebnm_kernel")

check_bandwidth <- function(bandwidth) {
  if (is.null(bandwidth) || identical(bandwidth, "adaptive")) {
    return(bandwidth)
  }

  check_number(
    bandwidth, "bandwidth", 1e-6, 1e6,
    "NULL, \"adaptive\" or a number from 1e-6 to 1e6"
  )
}

# The paper's rule, in the form of a blend (src/core/kernel/blend.h).
single_bandwidth <- function(bandwidth, inflate) {
  weight <- if (inflate) 1 + bandwidth^2 else 1
  list(
    bandwidths = bandwidth, weights = weight, tail_weights = weight,
    tail_mass = 0
  )
}

check_limit <- function(value, name) {
  check_number(value, name, 0, Inf, "a number that is not negative, or Inf")
}

check_sketch_serves <- function(s_range, rule, bandwidth) {
  if (rule$exact) abort_needs_rows("`exact = TRUE`")
  if (bandwidth < finest_bandwidth(s_range)) {
    abort(
      "`bandwidth` is too fine for this sketch. Use at least ",
      finest_bandwidth(s_range), ", or pass the data themselves."
    )
  }
}

kernel_sample <- function(rows, n, rule, bandwidth) {
  common <- has_common_s(rows$s_range)
  tuned <- rule$adaptive || rule$monotone
  if (tuned && !rule$exact && bandwidth >= finest_bandwidth(rows$s_range)) {
    return(sample_of(rows))
  }

  # Brown's cut-off in s is sharp, so only the rows give his rule to 1e-3.
  most_raw <- if (common && !rule$exact) size_limit("kernel") else Inf
  sample_of(rows, kernel_resolution(n, bandwidth), most_raw)
}

# The bins' width. Few rows can afford wider bins: see docs/accuracy.md.
kernel_resolution <- function(n, bandwidth) {
  bandwidth / if (n <= 1e5 && bandwidth >= 0.1) 4 else 8
}

# The estimates for `rows`, which are the fit's `own` or new.
kernel_estimates <- function(fit, observed, rows = observed_rows(observed),
                             sample = fit_sample(fit), own = FALSE) {
  rule <- fit$rule
  baseline <- rows[["baseline"]]

  # The bound is on the estimate, so it waits for any baseline and scale.
  last <- is.null(baseline) && !is_transformed(fit$measurement)
  if (!last) rule$bound <- Inf
  estimates <- apply_kernel(sample, rows, rule)
  if (rows$counts[["infinite_s"]] > 0) {
    estimates[rows_of_kind(rows, "infinite_s")] <- if (own) {
      mean(estimates[rows_of_kind(rows, "used")])
    } else {
      mean_estimate(sample, rule)
    }
  }
  if (last) {
    return(estimates)
  }
  if (!is.null(baseline)) {
    estimates <- baseline + replace(estimates, is.na(estimates), 0)
  }

  estimates <- to_user_scale(fit$measurement, estimates)
  if (fit$rule$bound < Inf) {
    free <- c(rows_of_kind(rows, "zero_s"), rows_of_kind(rows, "infinite_x"))
    bounded <- limit_size(estimates, fit$rule$bound)
    estimates <- replace(bounded, free, estimates[free])
  }
  estimates
}

mean_estimate <- function(sample, rule) {
  used <- rows_of_kind(sample, "used")
  weight <- weights_at(sample, used)
  estimates <- apply_kernel(sample, sample, rule)
  sum(estimates[used] * (weight / sum(weight)))
}

apply_kernel <- function(sample, rows, rule) {
  cpp_apply_kernel(sample, rows, rule, thread_count())
}
