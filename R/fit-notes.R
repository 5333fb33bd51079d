# The notes in a summary: signs of trouble that are too mild for a warning.

diagnose <- function(fit, points) {
  n <- fit$counts[["used"]]
  counts <- likelihood_of(fit$measurement)$discrete || has_link(fit$measurement)
  c(
    character(), fit[["warnings"]],
    if (!counts) error_notes(fit, points),
    constraint = if (isTRUE(fit[["method"]] %in% constraints[-1])) {
      constraint_note(fit)
    },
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

error_notes <- function(fit, points) {
  n <- fit$counts[["used"]]
  allowed_for <- c(
    isTRUE(fit[["by_s"]]), has_learnt_scale(fit$measurement),
    !is_kernel_fit(fit) && !is_plain(fit$model),
    identical(fit$s_role, "computed")
  )
  c(
    # A warning names the cause better than these two could.
    if (n >= 3 && all(names(fit[["warnings"]]) %in% "heap")) {
      spread_note(fit, points)
    },
    related = if (n >= least_rows_for_s && !any(allowed_for)) {
      relation_note(points)
    }
  )
}

# If the median |z| is above this, the middle row moves by under a fiftieth of
# its distance from the mean.
hardly_shrunk_z <- 4.8

# Normal scores of the points' distances from their weighted mean.
centred_scores <- function(points, df) {
  precision <- points$weight * (min(points$s) / points$s)^2
  z <- (points$x - sum(points$x * (precision / sum(precision)))) / points$s
  if (df == Inf) {
    return(z)
  }
  stats::qnorm(stats::pt(-abs(z), df, log.p = TRUE), log.p = TRUE)
}

spread_note <- function(fit, points) {
  n <- fit$counts[["used"]]
  df <- residual_df(fit)
  z <- centred_scores(points, error_df(fit$measurement))
  total <- sum(points$weight * z^2)
  if (df < 1 || !is.finite(total)) {
    return(NULL)
  }
  if (total < min(0.9 * df, stats::qchisq(0.001, df))) {
    return(c(less_spread = paste0(
      "The data show clearly less spread than the stated errors imply (",
      whole(100 * sqrt(total / df)), "% of it). Correlated rows can cause ",
      "that, such as genes that were measured on the same few samples. Else ",
      "check that s is the standard error of each value, in the units of x."
    )))
  }

  median_z <- weighted_quantile(abs(z), points$weight, 0.5)
  if (n >= least_rows_for_s && median_z > hardly_shrunk_z) {
    return(c(little_shrunk = paste(
      "Hardly anything was shrunk, since the estimates differ far more than",
      "their errors. That is right if s is right. Check that s holds standard",
      "errors and not variances, and is in the units of x."
    )))
  }

  p_of_total <- stats::pchisq(total, df, lower.tail = FALSE)
  p_of_largest <- 2 * n * stats::pnorm(-max(abs(z)))
  if (min(p_of_total, p_of_largest) > 0.01) {
    c(no_spread = paste(
      "The data show no more spread than the stated errors explain, so there",
      "is little sign that the means differ. Expect estimates near one value."
    ))
  }
}

# One prior for all the rows is fitted with the constraint and without it.
constraint_note <- function(fit) {
  sample <- fit_sample(fit)
  n <- fit$counts[["used"]]
  scores <- vapply(c("auto", fit$method), function(prior) {
    fitted <- cpp_fit_auto(
      sample, sample, n, prior, TRUE, "never", thread_count()
    )
    log_likelihood(fitted$model, sample) - fitted$parameters
  }, 0)

  # The gain must be beyond chance, and large enough for each row to matter.
  if (isTRUE(scores[1] - scores[2] > 6 + n / 1000)) {
    paste0(
      "The data contradict the ", fit$method, " prior: without that ",
      "constraint the log likelihood is higher by ",
      number(scores[[1]] - scores[[2]], 2), ". Use prior = \"auto\"."
    )
  }
}

relation_note <- function(points) {
  if (has_common_s(range(points$s))) {
    return(NULL)
  }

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

  # The relation must be large enough to matter, and significant at 0.1%.
  if (isTRUE(abs(correlation) > 0.05 && abs(covariance) > 3.3 * error)) {
    paste0(
      "x is related to s (correlation ", number(correlation, 2), " with ",
      "log s), so noisy values may be shrunk towards the wrong place. ",
      "The default of ebnm_mixture() allows for that."
    )
  }
}
