# Rounding of the estimates, which adds to their errors.

# The last decimal place of each value, from 1 down to its eighth digit; else 0.
own_steps <- function(values) {
  steps <- 0 * values
  first <- pmax(-floor(log10(abs(values))), 0)
  first[values == 0] <- 0
  for (more in 7:0) {
    places <- values * 10^(first + more)
    exact <- which(abs(places - round(places)) <= 1e-13 * abs(places))
    steps[exact] <- 10^-(first[exact] + more)
  }
  steps
}

# The step to which all the values are rounded, or 0.
rounding_step <- function(values) {
  least <- function(values) min(own_steps(values[is.finite(values)]), 1)
  if (least(values[spaced(length(values), 20)]) == 0) {
    return(0)
  }
  least(unique(values))
}

# The step to which a table's x is rounded, if that matters: it ties rows, and
# exceeds the error in 1% of them. Else NULL. The kernel rule takes
# plain values as they are.
find_rounding <- function(table, plan) {
  observed <- table$observed
  if (!may_be_rounded(table, plan)) {
    return(NULL)
  }

  at <- typical_positions(table$rows)
  x <- observed$x[at]
  step <- rounding_step(x)
  matters <- length(unique(x)) >= 10 && mean(duplicated(x)) > 0.1 &&
    mean(values_at(observed$s, at) < step) > 0.01
  if (matters) step
}

may_be_rounded <- function(table, plan) {
  observed <- table$observed
  wanted <- plan$checks && (plan$posteriors || !is.null(observed$bounds))
  if (!wanted || likelihood_of(table)$discrete || table$s_estimated) {
    return(FALSE)
  }

  # A few values show whether there is any rounding at all.
  rounding_step(observed$x[spaced(length(observed$x), 20)]) > 0
}

# Adds the variance of a uniform error over one step of x.
with_rounding <- function(measurement, observed) {
  step <- measurement$rounding
  if (is.null(step)) {
    return(observed)
  }

  base <- base_of(observed)
  if (measurement$kind == "ratio") step <- step / exp(base$x)
  base$s <- ifelse(base$s > 0, sqrt(base$s^2 + step^2 / 12), base$s)
  replace(observed, "supplied", list(base))
}
