#' Summarise a joint fit
#'
#' Says what was fitted, what was assumed about the errors, and which patterns
#' were learnt. The patterns are those of the best candidate model, although the
#' posterior averages over any others that fit nearly as well.
#'
#' @param object,x A fit from [ebnm_joint()] or [joint_contrasts()], or for
#'   `print()` its summary.
#' @param ... Ignored.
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
#'   `print()` returns `x` invisibly.
#' @seealso [ebnm_joint()], [plot.ebnm_joint()].
#' @examples
#' set.seed(1)
#' change <- sparse_means(1000, 200, function(k) rnorm(k, sd = 3))
#' x <- cbind(liver = change, kidney = change, brain = 0) + rnorm(3000)
#' summary(ebnm_joint(x))
#' @export
summary.ebnm_joint <- function(object, ...) {
  object <- check_joint(object)
  moments <- joint_moments(object)
  at <- most_discoveries(object$posterior$lfsr, 0.05)$at
  found <- c(table(cell_places(object, at)$condition))
  found[!is_near_zero(moments$mean, moments$sd)] <- NA

  structure(list(
    heading = joint_heading(object), fields = joint_fields(object),
    remarks = joint_remarks(object),
    conditions = data.frame(
      mean = moments$mean, sd = moments$sd, discoveries = found
    ),
    patterns = pattern_table(object), correlation = moments$correlation,
    error_cor = object$error_cor, confounded = object$confounded,
    notes = object[["warnings"]]
  ), class = "ebnm_joint_summary")
}

# Whether zero is a plausible value among true values with this mean and sd.
is_near_zero <- function(mean, sd) abs(mean) <= 3 * sd

#' @rdname summary.ebnm_joint
#' @export
print.ebnm_joint <- function(x, ...) {
  fit <- check_joint(x, "x")
  cat(joint_heading(fit), "\n", sep = "")
  print_fields(joint_fields(fit))
  print_sentences(joint_remarks(fit))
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

# Of the true values in the reported columns, over the rows and their
# posteriors. The correlation is that of the prior for a typical row.
joint_moments <- function(fit) {
  means <- as_cells(fit$posterior$mean, fit)
  sds <- as_cells(fit$posterior$sd, fit)
  centres <- colMeans(means)
  variances <- colMeans(sweep(means, 2, centres)^2 + sds^2)

  weights <- scaled_contrasts(fit)
  covariance <- crossprod(weights, prior_covariance(fit$model) %*% weights)
  labels <- colnames(weights)
  list(
    mean = stats::setNames(centres, labels), sd = unname(sqrt(variances)),
    correlation = stats::cov2cor(covariance)
  )
}

# The contrasts, for true values in the conditions' units. Each has length 1, so
# its own unit is about its typical standard error.
scaled_contrasts <- function(fit) {
  weights <- contrasts_of(fit) * fit$measurement$units
  weights <- sweep(weights, 2, apply(abs(weights), 2, max), "/")
  sweep(weights, 2, sqrt(colSums(weights^2)), "/")
}

# The `weight`, `mean` and `covariance` of a pattern, over its scales.
pattern_moments <- function(pattern) {
  k <- length(pattern$mean)
  scale <- stats::weighted.mean(cpp_pattern_scales(), pattern$weights)
  list(
    weight = sum(pattern$weights), mean = pattern$mean,
    covariance = scale * matrix(pattern$covariance, k)
  )
}

independent_moments <- function(independent) {
  k <- length(independent$centres)
  shares <- matrix(independent$shares, ncol = k)[-1, , drop = FALSE]
  present <- colSums(shares)
  variances <- colSums(shares * independent$sds^2) +
    present * (1 - present) * independent$centres^2
  list(
    weight = independent$weight, mean = present * independent$centres,
    covariance = diag(variances, k)
  )
}

# Of the best candidate, in the conditions' units.
prior_covariance <- function(model) {
  best <- model[[1]]
  components <- c(
    lapply(best$patterns, pattern_moments),
    list(independent_moments(best$independent))
  )
  total <- function(part) {
    Reduce(`+`, lapply(components, function(each) each$weight * part(each)))
  }

  centre <- total(function(each) each$mean)
  total(function(each) each$covariance + tcrossprod(each$mean - centre)) +
    best$null_weight * tcrossprod(centre)
}

# The best candidate's patterns, with the commonest first.
sorted_patterns <- function(fit) {
  patterns <- fit$model[[1]]$patterns
  weights <- vapply(patterns, function(pattern) sum(pattern$weights), 0)
  labels <- sprintf("Pattern %d", seq_along(patterns))
  stats::setNames(patterns[order(-weights)], labels)
}

# Whether the pattern is probably present in each of the reported columns.
is_present_in <- function(pattern, fit) {
  apply(contrasts_of(fit) != 0, 2, function(used) {
    prod(pattern$absent[used]) < 0.5
  })
}

pattern_table <- function(fit) {
  best <- fit$model[[1]]
  patterns <- sorted_patterns(fit)
  present <- vapply(patterns, function(pattern) {
    is_present <- is_present_in(pattern, fit)
    if (all(is_present)) {
      "in all"
    } else if (any(is_present)) {
      paste("in", first_ten(names(which(is_present))))
    } else {
      "too faint to place"
    }
  }, "")

  # The independent component is all zero in some rows too.
  shares <- matrix(best$independent$shares, ncol = ncol(fit$observed$x))
  hidden <- best$independent$weight * prod(shares[1, ])
  data.frame(
    weight = c(
      vapply(patterns, function(pattern) sum(pattern$weights), 0),
      best$independent$weight - hidden, best$null_weight + hidden
    ),
    present = c(present, "", ""),
    row.names = c(names(patterns), "Independent", "All zero")
  )
}
