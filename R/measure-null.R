# Error that the rows share (fitting.md).

null_choices <- c("cautious", "theoretical", "empirical")

# The error in x is offset + s (bias + inflation z).
new_null <- function(kind = "theoretical", offset = 0, bias = 0,
                     inflation = 1) {
  list(kind = kind, offset = offset, bias = bias, inflation = inflation)
}

# The input with the null that the plan asks for. `observed` are the table's
# data that the input was measured from.
with_null <- function(input, observed, plan) {
  null <- plan$given$null
  if (!identical(null$kind, "empirical")) null <- find_null(input, plan$null)
  input$measurement$null <- null
  if (null$kind != "empirical") {
    return(input)
  }

  # What is left once the shared error is taken out may have either sign.
  measurement <- input$measurement
  if (!is.null(measurement$scale$sign)) measurement$scale$sign <- 0
  observed$s <- input$observed$s
  measured(input$table, observed, measurement)
}

# From this many rows, the bias is known to about 0.005 s. Fewer than the least
# cannot show where their bulk lies.
rows_for_null <- 2^16
least_rows_for_null <- 50

find_null <- function(input, kind) {
  if (!likelihood_of(input$table)$has_null) {
    if (kind != "empirical") {
      return(new_null())
    }
    abort(
      "`null = \"empirical\"` needs estimates of which most are truly zero, ",
      "and rates and the means of units are not. Leave `null` out."
    )
  }
  if (kind != "empirical") {
    return(new_null(kind))
  }

  rows <- error_sample(input, positions_with_s(input, rows_for_null))
  if (length(rows$x) < least_rows_for_null) {
    warn(
      "few_for_null",
      "`null = \"empirical\"` needs at least ", least_rows_for_null, " rows, ",
      "so no shared error was estimated. The fit is cautious instead."
    )
    return(new_null("cautious"))
  }
  do.call(new_null, c(kind, cpp_find_shared_error(rows, thread_count())))
}

# A shared error seldom moves the middle row by more than its own error, and a
# test would reject a row that lay this many errors from zero.
farthest_null <- 2

not_null_warning <- function(input) {
  null <- input$measurement$null
  if (null$kind != "empirical") {
    return(NULL)
  }

  errors <- errors_at(input$rows, typical_positions(input$rows))
  shift <- null$offset / stats::median(errors) + null$bias / null$inflation
  if (isTRUE(abs(shift) > farthest_null)) {
    c(not_null = paste0(
      "`null = \"empirical\"` needs most rows to be truly zero, but the ",
      "middle row lies ", number(abs(shift), 2), " standard errors from zero. ",
      "That was taken out as a shared error, so the estimates are differences ",
      "from the typical row. Unless that is meant, leave `null` out."
    ))
  }
}

# Takes an empirical null out of the measured rows. A row that has no error, or
# no information, shares none.
without_shared_error <- function(null, observed) {
  if (null$kind != "empirical") {
    return(observed)
  }

  normal <- normal_of(observed)
  error <- errors_of(observed)
  shift <- null$offset + null$bias * error
  shift[!is.finite(shift) | error == 0] <- 0
  normal$x <- normal$x - shift
  normal$s <- normal$s * null$inflation
  observed$scaled <- normal
  if (!is.null(observed$moderated)) {
    observed$moderated$s <- observed$moderated$s * null$inflation
    observed$spline <- scaled_spline(observed$spline, null$inflation)
  }
  observed
}

describe_null <- function(null, s_range) {
  paste0(
    "The rows share an offset of ", number(null$offset, 2),
    if (!has_common_s(s_range)) {
      paste0(" and a bias of ", number(null$bias, 2), " s")
    },
    ", and their errors have an inflation of ", number(null$inflation, 3),
    ". All the results are corrected for that."
  )
}
