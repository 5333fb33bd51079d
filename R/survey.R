# The core's check of the rows against the model, in words.

# The input with its heaps left out, and with the `warnings` that it earns.
survey_input <- function(input) {
  rows <- input$rows
  found <- cpp_survey(
    rows, input$counts[["used"]], input$variances$typical_df %||% Inf,
    thread_count()
  )
  if (length(found$heaps) > 0) input <- without_heaps(input, rows, found$heaps)
  misfit <- if (found$misfit > 0) misfit_warnings(found$place)[found$misfit]
  # A tilted error can be more sharply peaked than the t that was checked.
  if (!is.null(input$variances$tilt)) {
    misfit <- misfit[names(misfit) != "poor_fit"]
  }
  input$warnings <- c(
    input$warnings,
    repeated = if (found$copies > 1) {
      paste0(
        "The rows seem to be repeated, about ", number(found$copies, 2),
        " times each, as after a bad join. Copies count as independent ",
        "evidence, so the fit is too sure of itself. Keep one row for each ",
        "estimate."
      )
    },
    if (length(misfit) > 0) misfit
  )
  input
}

without_heaps <- function(input, rows, values) {
  at <- intersect(which(rows$x %in% values), rows_of_kind(rows, "used"))
  weight <- values_at(rows[["weight"]] %||% 1, at)
  sizes <- vapply(values, function(value) sum(weight[rows$x[at] == value]), 0)
  heaped <- round(sum(sizes))
  input$counts[c("used", "heaped")] <- c(
    input$counts[["used"]] - heaped, heaped
  )
  if (is.null(input$observed)) {
    kept <- lapply(rows[intersect(sample_columns, names(rows))], `[`, -at)
    if (!is.null(kept$weight)) {
      kept$weight <- kept$weight * (input$counts[["used"]] / sum(kept$weight))
    }
    input$rows <- sample_rows(kept, input$variances)
    # A sketch knows a value only to a small part of its s.
    values <- round(values, 2 - floor(log10(min(rows$s))))
  } else {
    input$observed$heaped <- at
    input$rows <- fitted_rows(input$observed)
  }
  input$warnings[["heap"]] <- paste0(
    "`x` has a heap of identical values: ",
    toString(paste(whole(sizes), "equal to", number(values, 7))), ". Failed ",
    "fits and missing codes are often saved so. They are left out of the fit, ",
    "then estimated like new values. Set them to NA if they are no estimates."
  )
  input
}

# In the order of the core's Misfit.
misfit_warnings <- function(place) {
  c(
    unsigned = paste(
      "`x` stops sharply at zero, as if it had lost its signs. The fit needs",
      "all rows with their signs: give signed estimates, not absolute values."
    ),
    selected = paste(
      "`x` has too few values near zero, and a sharp edge beside them, as if",
      "only the significant rows were kept. The estimates will be too large.",
      "The fit needs all rows with their signs: fit first, and select after."
    ),
    less_spread = paste(
      "`x` is packed more tightly than its standard errors allow, so the fit",
      "is poor. Check that `s` is the standard error of each value, in the",
      "units of `x`."
    ),
    poor_fit = paste0(
      "`x` has a peak or an edge near ", number(place, 2), " that is sharper ",
      "than `s` allows, so the fit is poor there. Check for cut-offs, filled-",
      "in values and too large an `s`, with `plot(fit, \"calibration\")`."
    )
  )
}
