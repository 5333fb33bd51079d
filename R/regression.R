# The regression on the covariates: its table of coefficients, and the baseline
# that the kernel rule shrinks towards.

# The location alone, fitted to the rows that are in the fit.
fit_location <- function(input) {
  rows <- input$rows
  fitted <- cpp_fit_regression(
    rows, rows$counts[["used"]], input$variances$typical_df %||% Inf,
    thread_count()
  )
  c(
    describe_regression(input, fitted$coefficients),
    list(parameters = fitted$parameters, model = fitted$model)
  )
}

# What a fit records about its covariates. `table` is the core's.
describe_regression <- function(input, table) {
  terms <- input$terms
  effects <- c("mean", "log scale", "log odds of zero", "log odds of a part")
  term <- rep("(Intercept)", length(table$kind))
  slope <- table$kind == 2
  spread <- table$kind == 3
  term[slope] <- column_labels(terms)[table$index[slope]]
  term[spread] <- sprintf("sd(%s)", factor_labels(terms)[table$index[spread]])
  rank <- sum(table$channel == 1 & !spread)
  if (rank > 1 && rank >= input$counts[["used"]]) {
    abort(
      "`covariates` has ", counted(rank, "coefficient"), " for ",
      counted(input$counts[["used"]], "usable row"), ", which leaves nothing ",
      "to shrink. Use fewer columns."
    )
  }
  effect <- effects[table$channel]
  labels <- sprintf("%s (%s)", term, effect)
  list(
    terms = terms, rank = as.double(max(rank, 1)),
    coefficients = structure(
      list(
        estimate = table$estimate, std.error = table$error, term = term,
        effect = effect
      ),
      class = "data.frame",
      row.names = make.unique(sub(" (mean)", "", labels, fixed = TRUE))
    )
  )
}

# Replaces the covariates by their fitted values and the residuals from those.
with_baseline <- function(observed, model) {
  rows <- observed_rows(observed)
  baseline <- cpp_locations(model, rows, thread_count())
  # These rows come back as they are, which a baseline's rounding would spoil.
  baseline[rows_of_kind(rows, "zero_s")] <- 0
  baseline[rows_of_kind(rows, "infinite_x")] <- 0
  baseline[rows_of_kind(rows, "missing")] <- NA
  observed$residual <- observed$x - baseline
  observed$baseline <- baseline
  observed[c("covariates", "incomplete")] <- NULL
  observed
}

# An input whose rows are the residuals from the location.
residual_input <- function(input) {
  if (is.null(input$terms)) {
    return(input)
  }
  input$regression <- fit_location(input)
  input$observed <- with_baseline(input$observed, input$regression$model)
  input$rows <- fitted_rows(input$observed)
  input
}

# Format 1 has an intercept for each level of the largest factor, and a slope
# for each other column and indicator.
current_regression <- function(regression) {
  if (is.null(regression[["intercepts"]])) {
    return(regression)
  }
  sizes <- lengths(lapply(regression$terms, `[[`, "levels"))
  largest <- if (any(sizes > 0)) which.max(sizes) else 0
  for (k in which(sizes > 0)) {
    regression$terms[[k]]$random <- k == largest
    regression$terms[[k]]$shares <- numeric(sizes[k])
  }
  location <- if (largest > 0) {
    list(levels = list(regression$intercepts))
  } else {
    list(intercept = regression$intercepts)
  }
  regression$model <- plain_model(normal_mixture(1, 0))
  regression$model$variants[[1]]$location <- c(location, regression["slopes"])
  regression
}

# Whether the prior or the rule is that of the residuals from a regression.
shrinks_residuals <- function(fit) {
  any(c("model", "intercepts") %in% names(fit$regression))
}
