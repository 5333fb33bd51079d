# The regression on the covariates: its table of coefficients, and the baseline
# that the kernel rule shrinks towards.

# The location alone, fitted to the rows that are in the fit.
fit_location <- function(rows, terms, df) {
  used <- rows$counts[["used"]]
  fitted <- cpp_fit_regression(rows, used, df, thread_count())
  c(
    describe_regression(terms, fitted$coefficients, used),
    list(parameters = fitted$parameters, model = fitted$model)
  )
}

# What a fit to `used` rows records about its covariates. `table` is the core's.
describe_regression <- function(terms, table, used) {
  fixed <- c("(Intercept)", column_labels(terms))
  rank <- sum(table$effect == "mean" & table$term < length(fixed))
  if (rank > 1 && rank >= used) {
    abort(
      "`covariates` has ", counted(rank, "coefficient"), " for ",
      counted(used, "usable row"), ", which leaves nothing ",
      "to shrink. Use fewer columns."
    )
  }

  spreads <- sprintf("sd(%s)", factor_labels(terms))
  table$term <- c(fixed, spreads)[table$term + 1]
  labels <- sub(" [(]mean[)]", "", sprintf("%s (%s)", table$term, table$effect))
  table <- data.frame(table, row.names = make.unique(labels))
  list(terms = terms, rank = as.double(max(rank, 1)), coefficients = table)
}

# The random effects in the prior's location. They count by the share of the
# candidate model that has them.
group_effects <- function(fit) {
  terms <- fit$regression$terms
  model <- fit$regression$model %||% fit$model
  candidate <- model$variants[[length(model$variants)]]
  do.call(rbind, Map(function(label, k) {
    levels <- terms[[label]]$levels
    of <- function(effect) {
      unlist(candidate[[effect]]$levels[k])[seq_along(levels)]
    }
    data.frame(
      term = label, level = levels,
      estimate = (candidate$share %||% 1) * (of("location") %||% 0),
      std.error = sqrt(of("location_variance") %||% NA) * (model$unit %||% 1)
    )
  }, factor_labels(terms), seq_along(factor_labels(terms)), USE.NAMES = FALSE))
}

# A table of coefficients names their `scale`, unless it is the user's.
with_scale <- function(table, measurement) {
  if (NROW(table) > 0) {
    likelihood <- likelihood_of(measurement)
    table <- likelihood$coefficients(measurement, table)
    table$scale <- likelihood$scale_name(measurement)
  }
  table
}

# Adds the fitted values and the residuals from those. The covariates become the
# `regressors`, which the prior does not see.
with_baseline <- function(observed, regression) {
  rows <- observed_rows(observed)
  located <- cpp_locations(
    regression$model, rows, regression$uncertain, thread_count()
  )
  baseline <- located$location + (observed$known_part %||% 0)

  # These rows come back as they are, which a baseline's rounding would spoil.
  baseline[rows_of_kind(rows, "zero_s")] <- 0
  baseline[rows_of_kind(rows, "infinite_x")] <- 0
  baseline[rows_of_kind(rows, "missing")] <- NA
  observed$residual <- normal_of(observed)$x - baseline
  observed[["baseline"]] <- baseline
  observed$baseline_sd <- located[["sd"]]
  observed$regressors <- observed$covariates
  observed[c("covariates", "incomplete")] <- NULL
  observed
}

# The data that a prior or a rule is fitted to: the input's own observations.
unregressed <- function(input, regression = NULL) {
  list(
    shrinks = "observations", observed = input$observed, rows = input$rows,
    regression = regression
  )
}

# The same, or with covariates the residuals from a regression on them. If that
# is `uncertain`, the error of its fitted values reaches the posteriors.
regressed <- function(input, uncertain = FALSE) {
  terms <- input$table$terms
  if (is.null(terms)) {
    return(unregressed(input))
  }

  check_usable(input$counts)
  regression <- c(
    fit_location(input$rows, terms, error_df(input$measurement)),
    uncertain = uncertain
  )
  observed <- with_baseline(input$observed, regression)
  list(
    shrinks = "residuals", observed = observed, rows = fitted_rows(observed),
    regression = regression
  )
}

# The rows to estimate, which include any spike of tied values.
all_rows <- function(data) {
  if (is.null(data$observed$heaped)) data$rows else observed_rows(data$observed)
}

shrinks_residuals <- function(fit) fit$shrinks == "residuals"
