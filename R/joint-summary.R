#' Summarise or plot a joint fit
#'
#' `summary()` says what was assumed about the errors, and which patterns were
#' learnt. The patterns are those of the best candidate model, although the
#' posterior averages over any others that fit nearly as well.
#'
#' `plot()` and [ggplot2::autoplot()] draw these panels:
#'
#' * `"patterns"`: a typical row of each pattern, in standard errors and scaled
#'   to its tallest bar. A grey bar marks a condition that is probably zero.
#' * `"sharing"`: the correlation of the true values between conditions.
#' * `"row"`: one row's raw and shrunken values, with 95% intervals.
#'
#' @param object,x A fit from [ebnm_joint()] or [joint_contrasts()], or for
#'   `print()` its summary.
#' @param which Character vector of panels. `NULL` gives the first two, or
#'   `"row"` if `rows` is given. `autoplot()` draws one panel.
#' @param rows Positions (numeric) or names (character) of the rows that `"row"`
#'   shows. `NULL` gives the row with the clearest effect.
#' @param ... For `plot()`, graphical parameters. The others ignore them.
#' @return `summary()` returns a list of class `ebnm_joint_summary`:
#'   * `conditions`: a data frame of each condition's `mean` and `sd` of the
#'     true values, and its number of [discoveries()] against zero at 5%. That
#'     number is `NA` where zero is far from all the true values;
#'   * `patterns`: a data frame of each component's `weight`, and the conditions
#'     in which it is `present`;
#'   * `correlation`: the correlation matrix of the true values;
#'   * `error_cor`: that of the errors, and `confounded`: whether the data could
#'     not tell the two apart;
#'   * `notes`: the fit's warnings.
#'
#'   `print()` and `plot()` return `x` invisibly, and `autoplot()` a ggplot.
#' @seealso [ebnm_joint()].
#' @examples
#' set.seed(1)
#' change <- sparse_means(1000, 200, function(k) rnorm(k, sd = 3))
#' x <- cbind(liver = change, kidney = change, brain = 0) + rnorm(3000)
#' fit <- ebnm_joint(x)
#' summary(fit)
#' plot(fit)
#' @order 1
#' @export
summary.ebnm_joint <- function(object, ...) {
  object <- check_joint(object)
  moments <- joint_moments(object)
  counts <- count_joint_discoveries(object, moments)

  structure(list(
    heading = joint_heading(object), fields = joint_fields(object),
    remarks = c(joint_remarks(object), counts$remark),
    conditions = data.frame(
      mean = moments$mean, sd = moments$sd, discoveries = counts$found
    ),
    patterns = pattern_table(object), correlation = prior_correlation(object),
    error_cor = object$error_cor, confounded = object$confounded,
    notes = object[["warnings"]]
  ), class = "ebnm_joint_summary")
}

#' @rdname summary.ebnm_joint
#' @export
print.ebnm_joint <- function(x, ...) {
  fit <- check_joint(x, "x")
  cat(joint_heading(fit), "\n", sep = "")
  print_fields(joint_fields(fit))
  print_sentences(joint_remarks(fit))

  # For a long table only summary() counts them, so that printing is quick.
  if (nrow(fit$observed$x) <= size_limit("table")) {
    print_sentences(count_joint_discoveries(fit)$remark)
  }
  invisible(x)
}

#' @rdname summary.ebnm_joint
#' @export
print.ebnm_joint_summary <- function(x, ...) {
  cat(x$heading, "\n", sep = "")
  print_fields(x$fields)
  print_sentences(x$remarks)

  cat("\nComponents of the prior\n")
  weights <- format(percent_label(x$patterns$weight), justify = "right")
  lines <- trimws(paste0(weights, "  ", x$patterns$present), "right")
  print_fields(stats::setNames(lines, rownames(x$patterns)))

  conditions <- x$conditions
  if (all(is.na(conditions$discoveries))) {
    cat("\nTrue values\n")
    conditions$discoveries <- NULL
  } else {
    cat("\nTrue values, and discoveries against zero at 5% wrong signs\n")
  }
  print(conditions, digits = 3)

  if (length(x$notes) > 0) cat("\nNotes\n")
  print_sentences(x$notes)
  invisible(x)
}

percent_label <- function(shares) {
  paste0(ifelse(shares < 0.001, "<0.1", number(100 * shares, 2)), "%")
}

joint_heading <- function(fit) {
  paste0(
    "Joint empirical Bayes fit to ", counted(nrow(fit$observed$x), "row"),
    " in ", counted(ncol(fit$observed$x), "condition")
  )
}

joint_fields <- function(fit) {
  observed <- fit$observed
  missing <- length(observed$x) - sum(observed_per_row(observed))
  patterns <- length(fit$model[[1]]$patterns)
  c(
    "Conditions" = first_ten(observed$shape$dimnames[[2]]),
    "Contrasts" = first_ten(colnames(fit[["contrasts"]])),
    "Standard error" = describe_s(range(observed$s, finite = TRUE), FALSE),
    "Degrees of freedom" = if (!is.null(observed[["df"]])) {
      ends <- unique(range(observed$df, na.rm = TRUE))
      paste(number(ends, 3), collapse = " to ")
    },
    "Missing cells" = if (missing > 0) whole(missing),
    "Error correlation" = if (ncol(observed$x) > 1) describe_error_cor(fit),
    "Prior" = paste("a mixture with", counted(patterns, "pattern")),
    "Log likelihood" = format(round(fit$log_likelihood, 2), nsmall = 2)
  )
}

mean_correlation <- function(correlation) {
  if (nrow(correlation) > 1) mean(correlation[lower.tri(correlation)]) else NA
}

describe_error_cor <- function(fit) {
  ends <- unique(round(range(fit$error_cor[lower.tri(fit$error_cor)]), 2))
  if (fit$error_source == "estimated" && all(ends == 0)) {
    return("none found")
  }

  source <- c(
    given = "as given", limma = "from the limma design", estimated = "estimated"
  )
  paste0(paste(ends, collapse = " to "), ", ", source[[fit$error_source]])
}

joint_remarks <- function(fit) {
  c(
    if (fit$confounded) {
      paste(
        "These data cannot separate correlated errors from correlated true",
        "values. If the conditions share a control or were measured on the",
        "same subjects, give error_cor: the results depend on it. If they do",
        "not, set error_cor = 0."
      )
    },
    if (fit$model[[1]]$power > 0) {
      paste(
        "The true values were found to be more spread out in noisier rows, so",
        "the prior is too."
      )
    }
  )
}
