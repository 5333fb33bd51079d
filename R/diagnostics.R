#' Assumptions, and why the estimates may surprise you
#'
#' The estimators assume that each observation is its mean plus an error that is
#' **normal**, **independent** of the other errors, and has the **known**
#' standard deviation `s`. They also treat the means as alike: nothing but `x`
#' and the covariates should tell you which are large. `summary()` adds a note
#' where the data look at odds with this.
#'
#' @section Everything went to zero:
#' **No more spread than the errors explain.** If the observations vary about as
#' much as noise alone would make them, there is no evidence that the means
#' differ, and the best estimates are all near one value. That is the right
#' answer, if `s` is right. The note appears when neither a chi-squared test nor
#' the largest z-score is significant at 1%.
#'
#' **Clearly less spread.** Observations cannot vary less than their own errors.
#' Usually `s` is too large: it is a variance, or the standard deviation of
#' single measurements and not of their mean, or it was left at its default of
#' 1. Errors that are positively correlated do the same. The note appears when
#' the variance is under 90% of what `s` implies, and significantly so at 0.1%.
#'
#' An `s` that is too small cannot be detected: the estimates just shrink too
#' little.
#'
#' @section An estimate changed its sign:
#' Estimates move towards where the other observations are dense, which need not
#' be zero. If most means are near 2, an observation of -0.3 is probably one of
#' them. The paper's kernel rule is also wiggly, so it can cross zero or swap
#' the order of two neighbours; `monotone = TRUE` keeps the order. To judge a
#' sign, ask [ebnm_mixture()] for the `lfsr`.
#'
#' @section x is related to s:
#' If precise observations tend to have larger or smaller means than noisy ones,
#' the noisy ones are shrunk towards the wrong place. Give `log(s)`, or the
#' sample size behind it, as a covariate. The note appears when the correlation
#' of `x` with `log(s)` is above 0.05 in size and 3.3 standard errors from zero.
#'
#' @section Too few observations:
#' A density and its slope take many points to estimate. Below 100 observations
#' the kernel rule may gain little or even lose; [ebnm_mixture()] does better.
#'
#' @section Other limits:
#' Errors with heavier tails than the normal are taken for signal, and are
#' shrunk too little; turn t statistics into z-scores first, with
#' `qnorm(pt(t, df))`. A risk estimate that was used to choose the bandwidths is
#' optimistic; judge such a fit on data that it has not seen.
#'
#' @name ebkernel-diagnostics
#' @examples
#' set.seed(1)
#' # The errors have sd 0.2, but s is left at 1.
#' summary(ebnm_kernel(rnorm(500, sd = 0.2)))$notes
NULL

diagnose <- function(fit, points) {
  n <- fit$counts[["used"]]
  c(
    character(),
    if (n >= 3) spread_note(fit, points),
    related = if (n >= 20 && !has_common_s(fit$s_range)) relation_note(points),
    few = if (is_kernel_fit(fit) && n < 100) {
      paste0(
        "With ", counted(n, "observation"), ", n is too small for the kernel ",
        "rule to be reliable. Use ebnm_mixture()."
      )
    },
    tuned = if (isTRUE(fit[["rule"]]$adaptive)) {
      "The risk estimate was used for tuning, so it is optimistic."
    },
    unconverged = if (isFALSE(fit$convergence$converged)) {
      "The maximum-likelihood prior did not converge."
    }
  )
}

spread_note <- function(fit, points) {
  n <- fit$counts[["used"]]
  df <- residual_df(fit)
  precision <- points$weight * (min(points$s) / points$s)^2
  z <- (points$x - sum(points$x * (precision / sum(precision)))) / points$s
  total <- sum(points$weight * z^2)
  if (df < 1 || !is.finite(total)) {
    return(NULL)
  }
  if (total < 0.9 * df && stats::pchisq(total, df) < 0.001) {
    return(c(less_spread = paste0(
      "The data show clearly less spread than the stated errors imply (",
      whole(100 * sqrt(total / df)), "% of it), so s is probably wrong. ",
      "Check that s is the standard error of each value, in the units of x."
    )))
  }
  if (stats::pchisq(total, df, lower.tail = FALSE) > 0.01 &&
        2 * n * stats::pnorm(-max(abs(z))) > 0.01) {
    c(no_spread = paste(
      "The data show no more spread than the stated errors explain, so there",
      "is little sign that the means differ. Expect estimates near one value."
    ))
  }
}

relation_note <- function(points) {
  weight <- points$weight / sum(points$weight)
  centred <- function(values) values - sum(weight * values)
  # Clipping keeps a few outliers from hiding or faking a relation.
  ends <- points$x[quantile_positions(weight, c(0.02, 0.98))]
  x <- centred(pmin(pmax(points$x, ends[1]), ends[2]) - ends[1]) / diff(ends)
  log_s <- centred(log(points$s))
  covariance <- sum(weight * x * log_s)
  correlation <- covariance / sqrt(sum(weight * x^2) * sum(weight * log_s^2))
  # The variance of x grows with s, so the standard error is the robust one.
  error <- sqrt(sum(weight * (x * log_s - covariance)^2) / sum(points$weight))
  if (isTRUE(abs(correlation) > 0.05 && abs(covariance) > 3.3 * error)) {
    paste0(
      "x is related to s (correlation ", number(correlation, 2), " with ",
      "log s), so noisy values may be shrunk towards the wrong place. ",
      "Use covariates, such as log(s)."
    )
  }
}
