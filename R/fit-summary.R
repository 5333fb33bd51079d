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
#'   * `coefficients`: with covariates, each `term`'s `estimate` and
#'     `std.error`, and its `effect`: what of the prior it changes. Beside a
#'     spike at zero, the mean is that of the other rows;
#'   * `notes`: the fit's warnings and other diagnostics, as named sentences.
#'
#'   `print()` returns `x` invisibly.
#' @examples
#' set.seed(1)
#' summary(ebnm_kernel(c(rnorm(500, mean = c(0, 3)), NA)))
#' @export
summary.ebkernel_fit <- function(object, ...) {
  object <- check_fit(object)
  compact <- compact_rows(object)
  points <- sorted_points(compact)
  rows <- if (!has_rows(object)) {
    fit_sample(object)
  } else {
    fitted_rows(object$observed)
  }
  # A sketch's points hold the mean of s^2 to about 1e-5.
  many <- is_kernel_fit(object) && used_rows(object) > size_limit("fit")
  unshrunk <- if (many) sum_of_squares(compact) else sum_of_squares(rows)
  found <- if (is_kernel_fit(object)) {
    list(
      risk_method = "Stein's unbiased estimate",
      risk = kernel_risk_ratio(object, compact) * unshrunk
    )
  } else {
    summarise_mixture(object, rows, points)
  }
  structure(c(found, list(
    heading = fit_heading(object), fields = fit_fields(object),
    n = nobs(object), left_out = object$counts[-1],
    s = unique(object$s_range), bandwidth = object[["rule"]]$bandwidths,
    unshrunk_risk = unshrunk, coefficients = object$regression$coefficients,
    notes = diagnose(object, points)
  )), class = "ebkernel_summary")
}

#' @rdname summary.ebkernel_fit
#' @export
print.ebkernel_fit <- function(x, ...) {
  fit <- check_fit(x, "x")
  cat(fit_heading(fit), "\n", sep = "")
  print_fields(fit_fields(fit))
  invisible(x)
}

#' @rdname summary.ebkernel_fit
#' @export
print.ebkernel_summary <- function(x, ...) {
  cat(x$heading, "\n", sep = "")
  print_fields(c(
    x$fields,
    "Discoveries" = if (!is.null(x$discoveries)) {
      paste(whole(x$discoveries), "at a 5% rate of wrong signs")
    },
    "Share of zeros" = if (!is.null(x$zero_share)) {
      paste0(whole(100 * x$zero_share), "%")
    }
  ))
  if (NROW(x$coefficients) > 0) print_coefficients(x$coefficients)
  cat("\nRisk, as total squared error (", x$risk_method, ")\n", sep = "")
  ratio <- x$risk / x$unshrunk_risk
  print_fields(c(
    "Unshrunk data" = number(x$unshrunk_risk),
    "Estimates" = paste0(number(x$risk), if (is.finite(ratio)) {
      paste0(" (", whole(100 * ratio), "% of that)")
    })
  ))
  for (note in x$notes) {
    cat("\n", paste0(strwrap(paste("Note:", note), exdent = 2), "\n"), sep = "")
  }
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
  posterior <- if (!has_rows(fit)) {
    summarise_posterior(fit$model, rows, c("sd", "lfsr"))
  } else {
    posterior_columns_of(fit, c("sd", "lfsr"))
  }
  # Weights change which rows can be listed, so weighted rows all contend.
  at <- contenders(posterior$lfsr, if (is.null(rows[["weight"]])) 0.05 else 1)
  weight <- rows[["weight"]][at]
  found <- running_rates(posterior$lfsr[at], weight) <= 0.05
  prior <- fit$prior
  list(
    risk_method = "sum of the posterior variances",
    risk = sum_of_squares(rows, posterior$sd),
    discoveries = round(sum(if (is.null(weight)) found else weight[found])),
    zero_share = if (!shrinks_residuals(fit) && length(points$s) > 0) {
      sum(prior$weight[is_spike(prior, points)])
    }
  )
}

# Which components lie too near to zero for the `points` to tell them from it.
is_spike <- function(prior, points) {
  near <- weighted_quantile(points$s, points$weight, 0.25) / 8
  (prior$mean / near)^2 + (prior$sd / near)^2 < 1
}

print_coefficients <- function(table) {
  cat("\nCoefficients\n")
  shown <- utils::head(table[c("term", "effect", "estimate", "std.error")], 20)
  shown[3:4] <- lapply(shown[3:4], number, 3)
  if (all(table$effect == "mean")) shown$effect <- NULL
  lines <- utils::capture.output(print(shown, row.names = FALSE))
  cat(paste0(" ", lines, "\n"), sep = "")
  if (nrow(table) > 20) cat("  and", nrow(table) - 20, "more\n")
}

# Weighted points that stand for the fitted rows, unless those are few.
compact_rows <- function(fit) as_rows(sample_of(fit_sample(fit)))

fit_heading <- function(fit) {
  paste0(
    if (is_kernel_fit(fit)) "Kernel" else "Mixture", " empirical Bayes fit to ",
    if (!has_rows(fit)) "a sketch of ",
    counted(fit$counts[["used"]], "observation")
  )
}

fit_fields <- function(fit) {
  labels <- attr(fit[["lookup"]]$terms, "term.labels")
  c(
    "Standard error" = if (fit$counts[["used"]] > 0) {
      describe_s(fit$s_range, fit$s_estimated)
    },
    "Degrees of freedom" = if (has_estimated_s(fit)) {
      describe_variances(fit$measurement$variances)
    },
    "Covariates" = first_ten(labels %||% names(fit$regression$terms)),
    if (is_kernel_fit(fit)) rule_fields(fit$rule) else prior_fields(fit),
    "Left out" = describe_left_out(fit$counts)
  )
}

rule_fields <- function(rule) {
  c(
    "Bandwidth" = paste0(
      if (rule$adaptive) "adaptive, a blend of ",
      toString(number(unique(rule$bandwidths), 3)), " (in units of s)"
    ),
    "Rule" = toString(c(
      if (rule$monotone) "monotone",
      if (rule$max_shift < Inf) {
        paste("shifts of at most", number(rule$max_shift, 3), "s")
      },
      if (rule$bound < Inf) paste("estimates within", number(rule$bound)),
      if (rule$exact) "summed directly"
    ))
  )
}

prior_fields <- function(fit) {
  method <- c(
    auto = "average of mixtures", npmle = "maximum likelihood",
    symmetric = "average of symmetric mixtures", fixed = "as given",
    nonnegative = "average of non-negative mixtures"
  )
  could_depend <- !is.null(fit[["by_s"]]) &&
    (!is.null(fit$regression) || (fit$by_s && !has_common_s(fit$s_range)))
  c(
    "Prior" = paste0(
      method[[fit$method]], ", ", counted(length(fit$prior$mean), "component")
    ),
    "Prior depends on" = if (could_depend) describe_dependence(fit),
    "Log likelihood" = if (!is.null(fit[["log_likelihood"]])) {
      format(round(as.double(fit$log_likelihood), 2), nsmall = 2)
    },
    "Optimality gap" = if (!is.null(fit$convergence)) {
      number(fit$convergence$gap, 2)
    }
  )
}

describe_s <- function(s_range, estimated) {
  paste0(
    paste(number(unique(s_range)), collapse = " to "),
    if (estimated) ", estimated by the MAD"
  )
}

number <- function(values, digits = 4) {
  vapply(values, format, "", digits = digits)
}

print_fields <- function(fields) {
  fields <- fields[fields != ""]
  if (length(fields) > 0) {
    labels <- format(paste0(names(fields), ":"))
    cat(paste0("  ", labels, " ", fields, "\n"), sep = "")
  }
}
