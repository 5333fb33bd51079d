# Tables that the kernel rule does not suit, although the mixture does.

# Gives any such warning, and returns the fit with it.
with_kernel_warnings <- function(fit, input) {
  found <- likelihood_of(input$table)$kernel_warnings(fit, input)
  warn_each(found)
  fit["warnings"] <- list(c(fit[["warnings"]], found))
  fit
}

# Brown's rule picks a row's neighbours by their s, so it errs where s follows
# x. Under the mixture's posterior for a sample of the rows, an estimate's loss
# exceeds the least by its squared distance from the posterior mean. The rule is
# faulted if that makes it worse than x.
s_follows_x_warning <- function(fit, input) {
  if (!input$s_follows_x) {
    return(NULL)
  }

  rows <- input$rows
  at <- typical_positions(rows)
  x <- rows$x[at]
  s <- values_at(rows$s, at)
  covariates <- if (length(rows$columns) > 0) {
    vapply(rows$columns, column_values, x, at)
  }

  best <- coef(suppressWarnings(ebnm_mixture(x, s, covariates = covariates)))
  estimates <- if (has_rows(fit)) {
    to_fit_scale(fit$measurement, fit$posterior$mean[at])
  } else {
    apply_kernel(fit_sample(fit), as_rows(list(x = x, s = s)), fit$rule)
  }

  unit <- max(s)
  if (sum(((estimates - best) / unit)^2) > sum(((x - best) / unit)^2)) {
    c(s_follows_x = paste(
      "`s` is related to `x`, as it is when both are computed from the same",
      "data. The kernel rule takes the two as unrelated, and may do worse",
      "than `x` itself. Use `ebnm_mixture()`, which allows for that, or",
      "`from_counts()` for rates."
    ))
  }
}
