#' Discoveries, with a bound on their share of wrong claims
#'
#' The largest set of rows whose expected share of wrong claims is at most
#' `rate`. A row's claim is the sign of its true value, so a claim about a true
#' zero is wrong. With `beyond`, the claim is that the value lies further than
#' that from zero on that side, as for a fold-change threshold. For rates and
#' the means of units, the claim is that a row lies above or below the typical
#' one. For other values where zero means nothing, such as test scores, subtract
#' a reference before fitting, or use [posterior_prob()].
#'
#' Under the default `null = "cautious"`, a discovery must also pass Benjamini
#' and Hochberg's procedure at twice the `rate`. That filter protects against an
#' error that the rows share. Rates, and a prior that was given, have none.
#' `summary()` says how many rows it removed, and `null = "theoretical"` keeps
#' them.
#'
#' @param fit A fit from [ebnm_mixture()], [ebnm_joint()] or
#'   [joint_contrasts()].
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
#'   * `condition`, for a joint fit: a factor that names the column of `x`. The
#'     rate then holds over all the conditions together;
#'   * `x`, `s`: as given;
#'   * `mean`, `sd`: of the posterior;
#'   * `lfsr`: the chance that this row's claim is wrong;
#'   * `svalue`: the mean `lfsr` of the rows whose `lfsr` is no larger;
#'   * `lfdr`, `qvalue`, if `beyond` is 0: the same for the claim that the mean
#'     is not zero. They rest on telling a spike from a narrow hump, which data
#'     cannot do, so prefer the `svalue`;
#'   * `typical`, for rates if `beyond` is 0: the rate that is typical of the
#'     row.
#' @seealso [ebkernel-posterior] for intervals; [posterior_prob()];
#'   `vignette("methods")` for the references.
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
  rate <- check_probability(rate, "rate")
  beyond <- check_number(
    beyond, "beyond", 0, .Machine$double.xmax, "a finite number from 0 up"
  )
  side_was_given <- !missing(side)
  side <- check_choice(side, "side", c("both", "above", "below"))
  if (inherits(fit, "ebnm_joint")) {
    return(joint_discoveries(check_joint(fit, "fit"), rate, beyond, side))
  }

  fit <- check_posterior(fit, "discoveries")
  has_null <- likelihood_of(fit$measurement)$has_null
  if (!has_null && beyond > 0 && !side_was_given) side <- "above"
  mixture_discoveries(fit, rate, beyond, side)
}

mixture_discoveries <- function(fit, rate, beyond, side) {
  observed <- fit$observed
  has_null <- likelihood_of(fit$measurement)$has_null
  limits <- claim_limits(fit, beyond, side)
  at_null <- identical(claim_limits(fit, beyond), claim_limits(fit))
  rows <- observed_rows(observed)
  typical <- at_null && !has_null && has_link(fit$measurement)
  wanted <- c("lfsr", if (at_null) "lfdr", if (typical) "null_value")
  rates <- posterior_of(fit, observed, wanted, limits, rows = rows)
  posterior <- answers_of(fit, c("mean", "sd"))

  listed <- most_discoveries(rates$lfsr, rate)
  kept <- passes_filter(fit, rows, listed$at, posterior$mean, rate, limits)
  at <- listed$at[kept]

  # Rates that have rounded to zero are told apart by their rows' strength.
  null <- rates$null_value[at] %||%
    if (has_null) claim_limits(fit)[2] else beyond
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
    columns$qvalue <- q_values(columns$lfdr, rates$lfdr)
  }

  columns$typical <- rates$null_value[at]
  as_frame(c(columns, lapply(observed$annotation, `[`, at)))
}

# The positions `at` of the most discoveries within the `rate`, best first, and
# their `svalue`. A claim that is as likely wrong as right is listed only if
# every row is.
most_discoveries <- function(lfsr, rate, weight = NULL) {
  at <- cpp_rows_within(lfsr, -1, if (rate < 1) 0.5 - 1e-12 else 1)
  if (length(lfsr) <= .Machine$integer.max) at <- as.integer(at)
  at <- at[order(lfsr[at])]
  svalue <- running_rates(lfsr[at], weight[at])
  list(at = at[svalue <= rate], svalue = svalue[svalue <= rate])
}

# The number of discoveries at 5% that the Benjamini-Hochberg filter `kept`, and
# of `all`. A sketch's points count for the rows that they stand for.
count_discoveries <- function(fit, observed = fit$observed) {
  rows <- if (has_rows(fit)) observed_rows(observed) else fit_sample(fit)
  found <- posterior_of(fit, observed %||% rows, c("mean", "lfsr"), rows = rows)
  at <- most_discoveries(found$lfsr, 0.05, rows[["weight"]])$at
  kept <- passes_filter(fit, rows, at, found$mean, 0.05, claim_limits(fit))
  weight <- weights_at(rows, at)
  round(c(kept = sum(weight[kept]), all = sum(weight)))
}

# For each of some `lfdr`, the mean of `all` those that are no larger.
q_values <- function(lfdr, all) {
  sorted <- sort(all[cpp_rows_within(all, -1, max(lfdr, 0))])
  running_rates(sorted)[findInterval(lfdr, sorted)]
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
