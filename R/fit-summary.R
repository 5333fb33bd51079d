#' Summarise a fit
#'
#' Says what was fitted, which rows were left out and why, what shrinking is
#' estimated to have gained, and in plain words whether the data look at odds
#' with the model: see [ebkernel-diagnostics].
#'
#' For a kernel fit the risk is Stein's unbiased estimate: the noise's known
#' total, less an estimate of what shrinking saved. That estimate is right on
#' average but noisy, so where the true risk is small, as with few rows or very
#' sparse means, the difference can be negative. It leaves out the isotonic step
#' of `monotone = TRUE`, and a `bound` used with covariates. For a mixture fit
#' the risk is the sum of the posterior variances, which errs on the high side
#' for sparse means.
#'
#' @param object,x A fit from [ebnm_kernel()] or [ebnm_mixture()], or for
#'   `print()` its summary.
#' @param ... Ignored.
#' @return `summary()` returns a list of class `ebkernel_summary`:
#'   * `n`: the number of rows in the fit, and `left_out`: the others by reason;
#'   * `s`: their standard error, or its range;
#'   * `bandwidth`: for a kernel fit, the bandwidth or the blend's several;
#'   * `risk`, `unshrunk_risk`: the estimated total squared error of the
#'     estimates and of the observations, over the rows in the fit;
#'   * `discoveries`, `zero_share`: for a mixture fit, the number of
#'     [discoveries()] at 5%, and the prior's share of means that are zero or
#'     within about an eighth of a standard error of it;
#'   * `reference`: what the discoveries and the `lfsr` compare a row with, in
#'     words. If zero is far from the true values, as for test scores, it is
#'     absent and the discoveries are not printed;
#'   * `prior_mean`, `prior_sd`, `prior_range`: for a mixture fit, the mean and
#'     the sd of the true values on the scale of `x`, and the range that holds
#'     a new unit's true value with a chance of 95%. They are taken over all the
#'     rows, so they include what any covariates explain;
#'   * `coefficients`: with covariates, each `term`'s `estimate` and
#'     `std.error`, and its `effect`: what of the prior it changes. Beside a
#'     spike at zero, the mean is that of the other rows;
#'   * `null`: its `kind`, and any shared `offset`, `bias` and `inflation`;
#'   * `notes`: the fit's warnings and other diagnostics, as named sentences.
#'
#'   `print()` returns `x` invisibly.
#' @seealso [plot()][plot.ebkernel_fit]; [ebkernel-diagnostics].
#' @examples
#' set.seed(1)
#' summary(ebnm_kernel(c(rnorm(500, mean = c(0, 3)), NA)))
#' @export
summary.ebkernel_fit <- function(object, ...) {
  object <- check_fit(object)
  compact <- compact_rows(object)
  points <- sorted_points(compact)
  rows <- own_rows(object)

  # A sketch's points hold the mean of s^2 to about 1e-5.
  many <- is_kernel_fit(object) && used_rows(object) > size_limit("fit")
  unshrunk <- sum_of_squares(if (many) compact else error_rows(rows))
  found <- if (is_kernel_fit(object)) {
    list(
      risk_method = "Stein's unbiased estimate",
      risk = kernel_risk_ratio(object, compact) * unshrunk
    )
  } else {
    summarise_mixture(object, rows, points)
  }

  # A likelihood that gives both risks gives them on the user's scale.
  if (is_transformed(object$measurement) && is.null(found$unshrunk_risk)) {
    found$risk_method <- paste0(found$risk_method, ", on the scale of the fit")
  }
  found$unshrunk_risk <- found$unshrunk_risk %||% unshrunk

  structure(c(found, list(
    heading = fit_heading(object), fields = fit_fields(object),
    remarks = fit_remarks(object), null = object$measurement$null,
    n = nobs(object), left_out = object$counts[-1],
    s = unique(object$s_range), bandwidth = object[["rule"]]$bandwidths,
    coefficients = with_scale(
      object$regression$coefficients, object$measurement
    ),
    notes = diagnose(object, points)
  )), class = "ebkernel_summary")
}

#' @rdname summary.ebkernel_fit
#' @export
print.ebkernel_fit <- function(x, ...) {
  fit <- check_fit(x, "x")
  cat(fit_heading(fit), "\n", sep = "")
  print_fields(fit_fields(fit))
  print_sentences(fit_remarks(fit))
  invisible(x)
}

#' @rdname summary.ebkernel_fit
#' @export
print.ebkernel_summary <- function(x, ...) {
  cat(x$heading, "\n", sep = "")
  print_fields(c(
    x$fields,
    "True values" = if (!is.null(x$prior_mean)) {
      paste0("mean ", number(x$prior_mean, 3), ", sd ", number(x$prior_sd, 3))
    },
    "A new row" = if (!is.null(x$prior_range)) {
      paste(paste(number(x$prior_range, 3), collapse = " to "), "(95% range)")
    },
    "Discoveries" = if (!is.null(x$reference)) {
      paste0(
        whole(x$discoveries), " differ from ", x$reference,
        ", allowing 5% wrong signs"
      )
    },
    "Share of zeros" = if (!is.null(x$zero_share) && !is.null(x$reference)) {
      paste0(whole(100 * x$zero_share), "%")
    }
  ))
  print_sentences(x$remarks)
  if (NROW(x$coefficients) > 0) print_coefficients(x$coefficients)
  cat("\nRisk, as total squared error (", x$risk_method, ")\n", sep = "")
  ratio <- x$risk / x$unshrunk_risk
  print_fields(c(
    "Unshrunk data" = number(x$unshrunk_risk),
    "Estimates" = paste0(number(x$risk), if (is.finite(ratio)) {
      paste0(" (", whole(100 * ratio), "% of that)")
    })
  ))
  for (note in x$notes) print_sentences(c("", paste("Note:", note)))
  if (length(x$notes) > 0) cat("\nSee help(\"ebkernel-diagnostics\").\n")
  invisible(x)
}

# Over the used rows, with their weights.
sum_of_squares <- function(rows, values = rows$s) {
  if (length(values) == 1) {
    used <- rows$counts[["used"]]
    return(if (used > 0) values^2 * used else 0)
  }
  if (!is.null(rows[["weight"]])) values <- values * sqrt(rows$weight)
  if (rows$counts[["used"]] < length(values)) {
    values <- values[rows_of_kind(rows, "used")]
  }
  sum(values^2)
}

summarise_mixture <- function(fit, rows, points) {
  likelihood <- likelihood_of(fit$measurement)
  found <- c(
    describe_prior(fit), likelihood$risk(fit, rows),
    list(
      risk_method = "sum of the posterior variances",
      discoveries = count_discoveries(fit)[["kept"]]
    )
  )

  if (likelihood$has_null && !shrinks_residuals(fit) && length(points$s) > 0) {
    prior <- typical_prior(fit, points)
    found$zero_share <- sum(prior$weight[is_spike(prior, points)])
  }

  found$reference <- reference_of(fit, found$discoveries)
  found
}

# Zero is no reference if it lies outside the true values, and over this share
# of the rows plainly differ from it, as test scores do.
trivial_share <- 0.8

# What the discoveries and the lfsr compare a row with, in words, or NULL. The
# fit has this `count` of discoveries.
reference_of <- function(fit, count) {
  if (!likelihood_of(fit$measurement)$has_null) {
    return(paste("the typical", value_noun(fit)))
  }

  if (fit$measurement$kind == "estimates" &&
        count > trivial_share * used_rows(fit)) {
    ends <- describe_prior(fit)$prior_range
    if (isTRUE(ends[1] > 0 || ends[2] < 0)) {
      return(NULL)
    }
  }
  number(claim_limits(fit)[2])
}

# The true value of a new unit, as the posterior of a row with no information.
# Wide components that stand for under half a row are left out of its moments,
# since they are there only for values unlike any seen.
describe_prior <- function(fit) {
  prior <- average_prior(fit)
  uncertainty <- if (!fit$model$known && is_plain(fit$model)) {
    first_group(fit$model)$doubt
  }

  baseline <- fit$observed[["baseline"]]
  if (!is.null(baseline)) {
    baseline <- baseline[rows_of_kind(own_rows(fit), "used")]
    prior$mean <- prior$mean + mean(baseline)
    prior$sd <- sqrt(prior$sd^2 + mean((baseline - mean(baseline))^2))
  }

  measurement <- fit$measurement
  ends <- prior_answers(
    prior, "quantiles", c(0.025, 0.975), measurement, uncertainty
  )$quantiles

  as_given <- fit$method == "fixed" && is.null(fit$measurement$scale)
  wide <- prior$sd > prior_answers(prior, "sd")$sd & !as_given
  prior$weight[wide & prior$weight * fit$counts[["used"]] < 0.5] <- 0
  prior <- as_normal_mixture(prior)
  moments <- prior_answers(prior, c("mean", "sd"), NULL, measurement)
  list(prior_mean = moments$mean, prior_sd = moments$sd, prior_range = ends)
}

# Which components lie too near to zero for the `points` to tell them from it.
is_spike <- function(prior, points) {
  near <- weighted_quantile(points$s, points$weight, 0.25) / 8
  (prior$mean / near)^2 + (prior$sd / near)^2 < 1
}

print_coefficients <- function(table) {
  scale <- if (!is.null(table$scale)) paste0(", in ", table$scale[1])
  cat("\nCoefficients", scale, "\n", sep = "")
  shown <- utils::head(table[c("term", "effect", "estimate", "std.error")], 20)
  shown[3:4] <- lapply(shown[3:4], number, 3)
  if (all(table$effect == "mean")) shown$effect <- NULL
  lines <- utils::capture.output(print(shown, row.names = FALSE))
  cat(paste0(" ", lines, "\n"), sep = "")
  if (nrow(table) > 20) cat("  and", nrow(table) - 20, "more\n")
}

# Weighted points that stand for the fitted rows, unless those are few.
compact_rows <- function(fit) {
  # With a link, the fit's sample is not one of residuals.
  residuals <- has_link(fit$measurement) && !is.null(fit$observed[["baseline"]])
  as_rows(sample_of(if (residuals) own_rows(fit) else fit_sample(fit)))
}
