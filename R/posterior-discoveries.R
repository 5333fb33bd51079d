#' A list of discoveries, with a bound on its share of wrong claims
#'
#' The longest list of rows whose expected share of wrong claims is at most
#' `rate`. A row's claim is the sign of its mean, so a claim about a true zero
#' is wrong. With `beyond`, the claim is that the mean lies further than that
#' from zero on that side, as for a fold-change threshold. No rate is zero, so
#' for rates the claim is that a row lies above or below the typical rate.
#'
#' Under the default `null = "cautious"`, a row stays on that list only if
#' Benjamini and Hochberg's procedure also passes it at twice the `rate`, on the
#' same side. Its p-value tests the same claim, from the row's own `x` and
#' moderated error alone. So a fitted prior that has taken up an error which the
#' rows share cannot flood the list. Rates, and a prior that was given, have no
#' such guard.
#'
#' @param fit A fit from [ebnm_mixture()].
#' @param rate Number from 0 to 1. With 1, every row that is not missing is
#'   listed. Otherwise no row with an `lfsr` of 0.5 or more is.
#' @param beyond Number, not negative, in the units of `x`. For ratios, 1.5
#'   claims a ratio above 1.5 or below 1 / 1.5, and 0 means the null of 1. For
#'   rates, it is the rate that a row must pass, and 0 means the typical rate.
#' @param side String: `"both"`, or `"above"` or `"below"` for claims on that
#'   side alone, such as wins or harms. For rates with `beyond`, it is `"above"`
#'   unless it is given.
#' @return A data frame, best first:
#'   * `row`, `name`: the position in `x`, and its name or `NA`;
#'   * `x`, `s`: as given;
#'   * `mean`, `sd`: of the posterior;
#'   * `lfsr`: the chance that this row's claim is wrong;
#'   * `svalue`: the mean `lfsr` of the rows whose `lfsr` is no larger;
#'   * `lfdr`, `qvalue`, if `beyond` is 0: the same for the claim that the mean
#'     is not zero. They rest on telling a spike from a narrow hump, which data
#'     cannot do, so prefer the `svalue`;
#'   * `typical`, for rates if `beyond` is 0: the rate that is typical of the
#'     row.
#' @references Stephens, M. (2017). False discovery rates: a new deal.
#'   *Biostatistics* 18, 275-294.
#'
#'   Benjamini, Y. and Hochberg, Y. (1995). Controlling the false discovery
#'   rate. *Journal of the Royal Statistical Society B* 57, 289-300.
#' @seealso [ebkernel-posterior] for what is promised; [posterior_prob()].
#' @examples
#' set.seed(1)
#' mu <- sparse_means(2000, 200, function(k) rnorm(k, sd = 3))
#' fit <- ebnm_mixture(rnorm(2000, mu))
#' found <- discoveries(fit)
#' head(found)
#' mean(sign(found$mean) != sign(mu[found$row]))
#' nrow(discoveries(fit, beyond = 2))
#' @export
discoveries <- function(fit, rate = 0.05, beyond = 0,
                        side = c("both", "above", "below")) {
  fit <- check_posterior(fit, "discoveries")
  observed <- fit$observed
  rate <- check_probability(rate, "rate")
  beyond <- check_number(
    beyond, "beyond", 0, .Machine$double.xmax, "a finite number from 0 up"
  )
  counts <- is_counts(fit$measurement$kind)
  if (counts && beyond > 0 && missing(side)) side <- "above"
  side <- check_choice(side, "side", c("both", "above", "below"))
  limits <- claim_limits(fit, beyond, side)
  at_null <- identical(claim_limits(fit, beyond), claim_limits(fit))
  rows <- observed_rows(observed)
  typical <- at_null && has_link(fit$measurement)
  wanted <- c("lfsr", if (at_null) "lfdr", if (typical) "null_value")
  rates <- posterior_of(fit, observed, wanted, limits, rows = rows)
  posterior <- answers_of(fit, c("mean", "sd"))
  listed <- longest_list(rates$lfsr, rate)
  kept <- passes_guard(fit, rows, listed$at, posterior$mean, rate, limits)
  at <- listed$at[kept]
  # Rates that have rounded to zero are told apart by their rows' strength.
  null <- rates$null_value[at] %||%
    if (counts) beyond else claim_limits(fit)[2]
  strength <- abs(posterior$mean[at] - null) / posterior$sd[at]
  at <- at[order(rates$lfsr[at], -strength)]
  columns <- list(
    row = at,
    name = row_names(observed, at) %||% rep(NA_character_, length(at)),
    x = observed$x[at], s = values_at(observed$s, at),
    mean = posterior$mean[at], sd = posterior$sd[at], lfsr = rates$lfsr[at],
    svalue = listed$svalue[kept]
  )
  if (at_null) {
    columns$lfdr <- rates$lfdr[at]
    lower <- cpp_rows_within(rates$lfdr, -1, max(columns$lfdr, 0))
    sorted <- sort(rates$lfdr[lower])
    columns$qvalue <- running_rates(sorted)[findInterval(columns$lfdr, sorted)]
  }
  columns$typical <- rates$null_value[at]
  as_frame(c(columns, lapply(observed$annotation, `[`, at)))
}

# The positions `at` of the longest list within the `rate`, best first, and
# their `svalue`. A claim that is as likely wrong as right is listed only if
# every row is.
longest_list <- function(lfsr, rate, weight = NULL) {
  at <- cpp_rows_within(lfsr, -1, if (rate < 1) 0.5 - 1e-12 else 1)
  if (length(lfsr) <= .Machine$integer.max) at <- as.integer(at)
  at <- at[order(lfsr[at])]
  svalue <- running_rates(lfsr[at], weight[at])
  list(at = at[svalue <= rate], svalue = svalue[svalue <= rate])
}

# Which of the rows `at` the guard of `null = "cautious"` keeps, given all the
# rows' `estimates`.
passes_guard <- function(fit, rows, at, estimates, rate, limits) {
  if (fit$measurement$null$kind != "cautious" || rate == 1) {
    return(rep(TRUE, length(at)))
  }
  passed <- benjamini_hochberg(
    rows, to_fit_scale(fit$measurement, limits), min(2 * rate, 1)
  )
  if (all(is.finite(limits))) {
    above <- estimates[passed$at] > claim_limits(fit)[2]
    passed$at <- passed$at[above == (passed$z > 0)]
  }
  at %in% passed$at
}

# The rows `at` that the procedure passes, and by how many errors, `z`, each
# lies above or below the `limits`. Its p-value tests that the true value is
# between them (McCarthy and Smyth, 2009), so one finite limit makes it
# one-sided.
benjamini_hochberg <- function(rows, limits, rate) {
  seen <- rows$counts[names(rows$counts) != "missing"]
  tests <- sum(rows[["weight"]] %||% seen)
  weights <- function(at) values_at(rows[["weight"]] %||% 1, at)
  # No p-value above the rate times the share of contenders can pass, and the
  # normal tail is a lower bound on each. Most rows are ruled out by that.
  least_z <- function(share) {
    -stats::qnorm(min(rate * share, 1) / (1 + (limits[1] == limits[2])))
  }
  far <- cpp_rows_beyond(rows, limits, least_z(1))
  far <- lapply(far, `[`, abs(far$z) >= least_z(sum(weights(far$at)) / tests))
  tail <- function(z) stats::pt(-z, values_at(rows$df %||% Inf, far$at))
  p <- tail(abs(far$z))
  width <- if (limits[1] < limits[2]) diff(limits) / errors_at(rows, far$at)
  p <- p + if (is.null(width)) p else tail(abs(far$z) + width)
  in_order <- order(p)
  within <- p[in_order] * tests <= rate * cumsum(weights(far$at[in_order]))
  lapply(far, `[`, in_order[seq_len(max(which(within), 0))])
}

# The lengths of the list at 5% among the `rows`: of what the guard `kept`, and
# of `all`. A sketch's points count for the rows that they stand for.
count_discoveries <- function(fit, observed = fit$observed) {
  rows <- if (has_rows(fit)) observed_rows(observed) else fit_sample(fit)
  found <- posterior_of(fit, observed %||% rows, c("mean", "lfsr"), rows = rows)
  at <- longest_list(found$lfsr, 0.05, rows[["weight"]])$at
  kept <- passes_guard(fit, rows, at, found$mean, 0.05, claim_limits(fit))
  weight <- values_at(rows[["weight"]] %||% 1, at)
  round(c(kept = sum(weight[kept]), all = sum(weight)))
}

# For each of the `sorted` rates, the mean of those that are no larger.
running_rates <- function(sorted, weight = NULL) {
  means <- if (is.null(weight)) {
    cumsum(sorted) / seq_along(sorted)
  } else {
    cumsum(weight * sorted) / cumsum(weight)
  }
  pmin(cummax(means)[findInterval(sorted, sorted)], 1)
}

#' The chance that each mean lies in a range
#'
#' The posterior probability that `lower < mean <= upper`: for example, that a
#' lift is positive, or large enough to be worth shipping.
#'
#' @param fit A fit from [ebnm_mixture()].
#' @param lower,upper Numeric limits in the units of `x`: one value, or one for
#'   each observation.
#' @param newdata,s,covariates,df `NULL`, or new observations (numeric, a data
#'   frame or a constructor's table), their numeric standard errors, a data
#'   frame of their covariates and numeric degrees of freedom, as in
#'   [predict()][predict.ebkernel_fit].
#' @return Numeric probabilities with the names or dimensions of `x`.
#' @seealso [ebkernel-posterior] for what is promised; [discoveries()].
#' @examples
#' set.seed(1)
#' fit <- ebnm_mixture(rnorm(500, rnorm(500, sd = 2)))
#' head(posterior_prob(fit, lower = 0))
#' head(posterior_prob(fit, -1, 1))
#' @export
posterior_prob <- function(fit, lower = -Inf, upper = Inf, newdata = NULL,
                           s = NULL, covariates = NULL, df = NULL) {
  fit <- check_mixture_fit(fit, "posterior_prob")
  observed <- if (is.null(newdata)) {
    if (!is.null(c(s, df, covariates))) abort_no_newdata()
    fit_observed(fit, "posterior_prob")
  } else {
    read_new_data(fit, environment(), parent.frame())
  }
  limits <- Map(function(value, name) {
    if (!is.null(unit_of(value))) {
      value <- in_unit(value, fit[["unit"]], name, "the fit")
    }
    value <- check_numeric(value, name)
    abort_at(is.na(value), paste0("`", name, "` is missing"), "Give numbers.")
    check_length(value, name, length(observed$x), "x")
  }, list(lower, upper), c("lower", "upper"))
  abort_at(
    limits[[1]] > limits[[2]], "`lower` is above `upper`", "Swap the two."
  )
  ends <- lapply(limits, to_fit_scale, measurement = fit$measurement)
  chance <- chance_between(fit, observed_rows(observed), ends[[1]], ends[[2]])
  with_shape(chance, observed)
}

# The limits are on the fit's scale.
chance_between <- function(fit, rows, lower, upper = Inf) {
  chance <- summarise_posterior(
    fit$model, rows, "between",
    lower = lower, upper = upper
  )[[1]]
  # An infinite x is its own mean, and a limit of -Inf leaves out nothing.
  at <- rows_of_kind(rows, "infinite_x")
  x <- pmax(rows$x[at], -.Machine$double.xmax)
  chance[at] <- values_at(lower, at) < x & x <= values_at(upper, at)
  chance
}
