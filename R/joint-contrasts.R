#' Differences and other contrasts between conditions
#'
#' The posterior of linear combinations of each row's true values, such as the
#' difference between two tissues, or between one tissue and the mean of all.
#' It comes from the prior of `fit`, which is not fitted again.
#'
#' @param fit A fit from [ebnm_joint()].
#' @param contrasts Numeric matrix with a row for each condition and a column
#'   for each contrast, as limma's `makeContrasts()` gives, or a vector for one
#'   contrast. If its rows are named, they are matched by name, and a condition
#'   that is not named has the weight 0. For `k` conditions, `diag(k) - 1 / k`
#'   compares each with their mean.
#' @return A fit of class `ebnm_joint`, whose columns are the contrasts. Every
#'   [method][ebnm_joint-methods] works on it. `predict()` takes new estimates
#'   of the original conditions.
#' @seealso [ebnm_joint()], [discoveries()].
#' @examples
#' set.seed(1)
#' change <- sparse_means(1000, 200, function(k) rnorm(k, sd = 3))
#' x <- cbind(liver = change, kidney = change, brain = 0) + rnorm(3000)
#' fit <- ebnm_joint(x)
#'
#' # The liver differs from the brain, but not from the kidney.
#' pairs <- cbind(c(1, -1, 0), c(1, 0, -1))
#' table(discoveries(joint_contrasts(fit, pairs))$condition)
#' @export
joint_contrasts <- function(fit, contrasts) {
  fit <- check_joint(fit, "fit")
  if (missing(contrasts)) {
    abort("`contrasts` is missing. Give a matrix of conditions by contrasts.")
  }

  before <- contrasts_of(fit)
  weights <- before %*% read_contrasts(contrasts, colnames(before))
  abort_at(
    colSums(weights != 0) == 0, "`contrasts` has only zeros",
    "Leave it out.", "column"
  )

  fit$contrasts <- weights
  with_joint_posterior(fit)
}

# Conditions by the columns that the fit reports, with the names of both.
contrasts_of <- function(fit) {
  if (!is.null(fit[["contrasts"]])) {
    return(fit$contrasts)
  }

  conditions <- condition_names(fit$observed)
  structure(diag(length(conditions)), dimnames = list(conditions, conditions))
}

read_contrasts <- function(contrasts, conditions) {
  weights <- as_condition_matrix(contrasts, "contrasts")
  check_finite(weights, "contrasts")

  named <- rownames(weights)
  unnamed_fit <- are_positions(conditions)
  if (!is.null(named) && (!unnamed_fit || all(named %in% conditions))) {
    weights <- weights_by_name(weights, conditions)
  }
  if (nrow(weights) != length(conditions)) {
    abort(
      "`contrasts` has ", counted(nrow(weights), "row"), ", but the fit has ",
      counted(length(conditions), "condition"), ". Give a row for each ",
      "condition, and a column for each contrast."
    )
  }

  labels <- colnames(weights) %||% character(ncol(weights))
  for (m in which(is.na(labels) | labels == "")) {
    labels[m] <- contrast_label(weights[, m], conditions)
  }
  dimnames(weights) <- list(conditions, make.unique(labels))
  weights
}

weights_by_name <- function(weights, conditions) {
  named <- rownames(weights)
  wrong <- named[!named %in% conditions | duplicated(named)]
  if (length(wrong) > 0) {
    abort(
      "`contrasts` has the unknown or repeated row name ", quoted(wrong),
      ". The conditions are ", quoted(conditions), "."
    )
  }

  full <- matrix(0, length(conditions), ncol(weights))
  full[match(named, conditions), ] <- weights
  colnames(full) <- colnames(weights)
  full
}

# Such as "a - b", "a - mean" or "0.5 a + 0.5 b".
contrast_label <- function(weights, conditions) {
  k <- length(weights)
  deviation <- (seq_len(k) == which.max(weights)) - 1 / k
  if (k > 2 && isTRUE(all.equal(unname(weights), deviation))) {
    return(paste(conditions[which.max(weights)], "- mean"))
  }

  used <- which(weights != 0)
  used <- used[order(weights[used] < 0)]
  sizes <- abs(weights[used])
  terms <- paste0(
    ifelse(weights[used] < 0, "- ", "+ "),
    ifelse(sizes == 1, "", paste0(number(sizes, 2), " ")), conditions[used]
  )
  sub("^[+] ", "", paste(terms, collapse = " "))
}

# The `x` and the `s` of the cells that a fit reports. A contrast has no x where
# one of its conditions is missing.
reported_cells <- function(fit, observed = fit$observed) {
  if (is.null(fit[["contrasts"]])) {
    return(observed[c("x", "s")])
  }

  s <- matrix(observed$s, nrow(observed$x), ncol(observed$x))
  x <- errors <- matrix(0, nrow(s), ncol(fit$contrasts))
  for (m in seq_len(ncol(x))) {
    used <- fit$contrasts[, m] != 0
    weights <- fit$contrasts[used, m]
    x[, m] <- observed$x[, used, drop = FALSE] %*% weights

    parts <- sweep(s[, used, drop = FALSE], 2, weights, "*")
    errors[, m] <- sqrt(rowSums(parts * (parts %*% fit$error_cor[used, used])))
  }
  list(x = x, s = errors)
}

reported_shape <- function(fit) {
  observed <- fit$observed
  if (is.null(fit[["contrasts"]])) {
    return(observed$shape)
  }

  list(
    dim = c(nrow(observed$x), ncol(fit$contrasts)),
    dimnames = list(observed$shape$dimnames[[1]], colnames(fit$contrasts))
  )
}
