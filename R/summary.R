#' Summarise a fit
#'
#' Says what was fitted, which rows were left out and why, what shrinking is
#' estimated to have gained, and in plain words whether the data look at odds
#' with the model: see [ebkernel-diagnostics].
#'
#' For a kernel fit the risk is Stein's unbiased estimate. It is noisy, and with
#' few rows or very sparse means it can be negative. It leaves out the isotonic
#' step of `monotone = TRUE`, and a `bound` used with covariates. For a mixture
#' fit the risk is the sum of the posterior variances.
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
#'   * `notes`: the diagnostics, as named sentences.
#'
#'   `print()` returns `x` invisibly.
#' @examples
#' set.seed(1)
#' summary(ebnm_kernel(c(rnorm(500, mean = c(0, 3)), NA)))
#' @export
summary.ebkernel_fit <- function(object, ...) {
  check_fit(object)
  points <- compact_points(object)
  unshrunk <- if (is.null(object$observed)) {
    sum(points$weight * points$s^2)
  } else {
    rows <- observed_rows(object$observed)
    sum(values_at(rows$s, rows_of_kind(rows, "used"))^2)
  }
  structure(list(
    heading = fit_heading(object), fields = fit_fields(object),
    n = nobs(object), left_out = object$counts[names(left_out_reasons)],
    s = unique(object$s_range), bandwidth = object[["rule"]]$bandwidths,
    risk_method = if (is_kernel_fit(object)) {
      "Stein's unbiased estimate"
    } else {
      "sum of the posterior variances"
    },
    risk = estimated_risk(object, unshrunk), unshrunk_risk = unshrunk,
    notes = diagnose(object, points)
  ), class = "ebkernel_summary")
}

#' @rdname summary.ebkernel_fit
#' @export
print.ebkernel_fit <- function(x, ...) {
  check_fit(x, "x")
  cat(fit_heading(x), "\n", sep = "")
  print_fields(fit_fields(x))
  invisible(x)
}

#' @rdname summary.ebkernel_fit
#' @export
print.ebkernel_summary <- function(x, ...) {
  cat(x$heading, "\n", sep = "")
  print_fields(x$fields)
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

estimated_risk <- function(fit, unshrunk) {
  if (is_kernel_fit(fit)) {
    return(kernel_risk_ratio(fit) * unshrunk)
  }
  sample <- fit_sample(fit)
  sd <- summarise_posterior(fit$prior, sample, "sd")$sd
  sum(((sample[["weight"]] %||% 1) * sd^2)[rows_of_kind(sample, "used")])
}

# At most some thousands of weighted points that stand for the fitted rows.
compact_points <- function(fit) {
  rows <- fit_sample(fit)
  if (is.null(rows[["weight"]])) {
    rows <- sample_of(list(rows = rows))
  }
  sorted_points(rows)
}

fit_heading <- function(fit) {
  paste0(
    if (is_kernel_fit(fit)) "Kernel" else "Mixture", " empirical Bayes fit to ",
    if (is.null(fit$observed)) "a sketch of ",
    counted(fit$counts[["used"]], "observation")
  )
}

fit_fields <- function(fit) {
  c(
    "Standard error" = if (fit$counts[["used"]] > 0) {
      describe_s(fit$s_range, fit$s_estimated)
    },
    "Covariates" = if (!is.null(fit$regression)) {
      paste0(
        first_ten(names(fit$regression$terms)), " (",
        counted(fit$regression$rank, "coefficient"), ")"
      )
    },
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
    fixed = "as given"
  )
  c(
    "Prior" = paste0(
      method[[fit$method]], ", ", counted(length(fit$prior$mean), "component")
    ),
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
