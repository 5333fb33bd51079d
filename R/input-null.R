# Error that the rows share (docs/methods.md).

null_choices <- c("cautious", "theoretical", "empirical")

# The error in x is offset + s (bias + inflation z). Under "cautious", claims
# allow for shared error unless the table is `exempt`. Then `typical_s` is the
# median error, and `odds` is from odds_of_inflation().
new_null <- function(kind = "theoretical", offset = 0, bias = 0, inflation = 1,
                     exempt = FALSE, typical_s = 0, odds = 0) {
  list(
    kind = kind, offset = offset, bias = bias, inflation = inflation,
    exempt = exempt, typical_s = typical_s, odds = odds
  )
}

# A table whose middle row lies further than this many standard errors from
# zero has no bulk that shared error could explain.
farthest_bulk <- 1

# The input with the null that the plan asks for. `observed` are the table's
# data that the input was measured from.
with_null <- function(input, table, observed, plan) {
  null <- plan$given$null %||% find_null(input, table, plan$null)
  measurement <- replace(input$measurement, "null", list(null))
  if (null$kind != "empirical") {
    return(replace(input, "measurement", list(measurement)))
  }
  observed$s <- input$observed$s
  measured(table, observed, measurement)
}

find_null <- function(input, table, kind) {
  if (is_counts(table$kind) && kind == "empirical") {
    abort(
      "`null = \"empirical\"` needs estimates of which most are truly zero, ",
      "and rates are not. Leave `null` out."
    )
  }
  if (kind == "theoretical" || is_counts(table$kind)) {
    return(new_null())
  }
  if (kind == "cautious") {
    rows <- input$rows
    at <- reading_positions(rows)
    s <- errors_at(rows, at)
    z <- rows$x[at] / s
    return(new_null(
      kind,
      exempt = abs(stats::median(z)) > farthest_bulk,
      typical_s = stats::median(s),
      odds = odds_of_inflation(z, values_at(rows$df %||% Inf, at))
    ))
  }
  # The bias is then known to about 0.005 s.
  rows <- reading_rows(input, positions_with_s(input, 2^16))
  # Fewer rows cannot show where their bulk lies.
  if (length(rows$x) < 50) {
    warn(
      "few_for_null",
      "`null = \"empirical\"` needs at least 50 rows, so no shared error was ",
      "estimated. The fit is cautious instead."
    )
    return(find_null(input, table, "cautious"))
  }
  do.call(new_null, c(kind, cpp_find_shared_error(rows, thread_count())))
}

# A bulk up to twice as wide as its errors may be dense effects, or the true
# zeros of a study with a bad sample. A prior sees no zeros there, so a cautious
# claim must also hold against zeros at these odds. With 0.6 the list stays a
# fifth longer than Benjamini and Hochberg's, which has odds of about 1
# (bench/shared.R). In a narrower bulk the prior finds the zeros itself.
odds_of_inflation <- function(z, df) {
  width <- stats::median(abs(z)) / stats::qt(0.75, stats::median(df))
  stats::approx(c(1.17, 1.25, 2, 2.5), c(0, 0.6, 0.6, 0), width, rule = 2)$y
}

# Takes an empirical null out of the measured rows. A row that has no error, or
# no information, shares none.
without_shared_error <- function(null, observed) {
  if (null$kind != "empirical") {
    return(observed)
  }
  normal <- normal_of(observed)
  errors <- observed$moderated %||% normal
  error <- errors$s * (errors$error_ratio %||% 1)
  shift <- null$offset + null$bias * error
  shift[!is.finite(shift) | error == 0] <- 0
  normal$x <- normal$x - shift
  normal$s <- normal$s * null$inflation
  observed$scaled <- normal
  if (!is.null(observed$moderated)) {
    observed$moderated$s <- observed$moderated$s * null$inflation
    observed$spline <- inflated_spline(observed$spline, null)
  }
  observed
}

# A spline of the variances begins with its origin, which is a log variance.
inflated_spline <- function(spline, null) {
  if (!is.null(spline)) spline[1] <- spline[1] + 2 * log(null$inflation)
  spline
}

is_cautious <- function(fit) {
  null <- fit$measurement$null
  null$kind == "cautious" && !null$exempt && !fit$model$known
}

# In the order of the core's Caution. Covariates that move the prior may support
# a sign against a row's own x.
caution_of <- function(fit) {
  if (!is_cautious(fit)) 0 else if (covariates_move_prior(fit)) 1 else 2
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
