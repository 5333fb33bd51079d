# What the check of the rows does to a fit, and how that is put in words.

# Rounding leaves heaps and holes among the rows whose s is under two steps.
checked_rows <- function(input) {
  observed <- input$observed
  step <- input$measurement$rounding
  if (is.null(step)) {
    return(input$rows)
  }
  observed_rows(observed, c(observed$heaped, which(observed$s < 2 * step)))
}

# The positions of the `heaped` rows of an input, the `warnings` about ties that
# it earns, and its `misfit`.
find_faults <- function(table, input) {
  rows <- checked_rows(input)
  found <- check_rows(input, rows)
  heaped <- if (length(found$heaps) > 0) {
    intersect(which(rows$x %in% found$heaps), rows_of_kind(rows, "used"))
  }
  misfit <- found$misfit
  # An error whose variance has a fitted shape can be more sharply peaked than
  # the t that was checked.
  if (!is.null(input$observed$spline)) {
    misfit <- misfit[names(misfit) != "poor_fit"]
  }
  warnings <- c(
    heap = if (length(heaped) > 0) heap_warning(table, heaped),
    repeated = if (found$copies > 1) {
      paste0(
        "The rows seem to be repeated, about ", number(found$copies, 2),
        " times each, as after a bad join. Copies count as independent ",
        "evidence, so the fit is too sure of itself. Keep one row for each ",
        "estimate."
      )
    }
  )
  list(heaped = heaped, warnings = warnings, misfit = misfit)
}

# Where s follows a positive x, the z-scores are crowded at their low end, as
# if cut off. That is a fault only if it remains in the `rescaled` input.
misfit_warning <- function(found, learnt, rescaled) {
  if (length(found$misfit) == 0) {
    return(NULL)
  }
  rows <- rescaled$rows
  two_sided <- names(found$misfit) == "selected" &&
    prod(sign(range(rows$x, na.rm = TRUE))) < 0
  if (is.null(learnt) || two_sided) {
    return(found$misfit)
  }
  check_rows(rescaled)$misfit
}

# The table's observed data, with these rows left out of the fit. The other
# points of a sketch then stand for a whole number of rows.
without_heaps <- function(table, heaped) {
  if (length(heaped) == 0) {
    return(table$observed)
  }
  observed <- c(table$observed, list(heaped = heaped))
  if (!is.null(observed$weight)) {
    left <- table$counts[["used"]] - round(sum(observed$weight[heaped]))
    observed$weight <- observed$weight * (left / sum(observed$weight[-heaped]))
  }
  observed
}

heap_warning <- function(table, heaped) {
  x <- table$observed$x[heaped]
  weight <- values_at(table$observed$weight %||% 1, heaped)
  values <- unique(x)
  sizes <- vapply(values, function(value) sum(weight[x == value]), 0)
  # A sketch knows a value only to a small part of its s.
  if (table$source == "sketch") {
    values <- round(values, 2 - floor(log10(table$s_range[1])))
  }
  paste0(
    "`x` has a heap of identical values: ",
    toString(paste(whole(sizes), "equal to", number(values, 7))), ". Failed ",
    "fits and missing codes are often saved so. They are left out of the fit, ",
    "then estimated like new values. Set them to NA if they are no estimates."
  )
}
