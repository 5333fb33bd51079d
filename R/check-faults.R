# What the check of the rows does to a fit, and how that is put in words.

# Rounding leaves spikes and holes among the rows whose s is under two steps, so
# those rows are not checked.
checked_rows <- function(input) {
  step <- input$measurement$rounding
  if (is.null(step)) {
    return(input$rows)
  }

  observed <- input$observed
  observed_rows(observed, c(observed$heaped, which(observed$s < 2 * step)))
}

# The positions of the `tied` rows of an input, which form spikes; the
# `warnings` about ties; and any warning of a `misfit`.
find_faults <- function(table, input) {
  rows <- checked_rows(input)
  found <- check_rows(input, rows)

  tied <- NULL
  if (length(found$spikes) > 0) {
    in_spike <- which(rows$x %in% found$spikes)
    tied <- intersect(in_spike, rows_of_kind(rows, "used"))
  }

  # An error whose variance has a fitted shape can be more sharply peaked than
  # the t that was checked.
  misfit <- found$misfit
  if (!is.null(input$observed$spline)) {
    misfit <- misfit[names(misfit) != "poor_fit"]
  }

  warnings <- c(
    heap = if (length(tied) > 0) tied_warning(table, tied),
    repeated = if (found$copies > 1) repeated_warning(found$copies)
  )
  list(tied = tied, warnings = warnings, misfit = misfit)
}

repeated_warning <- function(copies) {
  paste0(
    "The rows seem to be repeated, about ", number(copies, 2), " times each, ",
    "as after a bad join. Copies count as independent evidence, so the fit is ",
    "too sure of itself. Keep one row for each estimate."
  )
}

# Where s follows a positive x, the z-scores are crowded at their low end, as
# if cut off. That is a fault only if it remains in the `rescaled` input.
misfit_warning <- function(faults, learnt, rescaled) {
  if (length(faults$misfit) == 0) {
    return(NULL)
  }

  two_sided <- names(faults$misfit) == "selected" &&
    has_both_signs(range(rescaled$rows$x, na.rm = TRUE))
  if (is.null(learnt) || two_sided) {
    return(faults$misfit)
  }
  check_rows(rescaled)$misfit
}

# The table's observed data, with the `tied` rows marked to be left out of the
# fit. The other points of a sketch then stand for a whole number of rows.
without_tied_rows <- function(table, tied) {
  observed <- table$observed
  if (length(tied) == 0) {
    return(observed)
  }

  observed$heaped <- tied
  if (!is.null(observed$weight)) {
    left <- table$counts[["used"]] - round(sum(observed$weight[tied]))
    observed$weight <- observed$weight * (left / sum(observed$weight[-tied]))
  }
  observed
}

tied_warning <- function(table, tied) {
  x <- table$observed$x[tied]
  weight <- weights_at(table$observed, tied)
  values <- unique(x)
  sizes <- vapply(values, function(value) sum(weight[x == value]), 0)

  # A sketch knows a value only to a small part of its s.
  if (table$source == "sketch") {
    values <- round(values, 2 - floor(log10(table$s_range[1])))
  }

  paste0(
    "`x` has many identical values: ",
    toString(paste(whole(sizes), "equal to", number(values, 7))), ". Failed ",
    "fits and missing codes are often saved so. They are left out of the fit, ",
    "then estimated like new values. Set them to NA if they are no estimates."
  )
}
