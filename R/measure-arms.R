# The log ratio of the rates in two arms, and its error.

# `s` comes from the pooled rate, so it does not follow the difference between
# the arms. The error is set so that the z-score is the signed root of the
# likelihood ratio statistic, which is close to normal even for few events.
log_rate_ratio <- function(treated, control) {
  trials <- treated$size + control$size
  pooled <- (treated$events + control$events + 1) / (trials + 2)

  # One event and one non-event are shared between the arms by their sizes.
  rate_of <- function(arm) {
    (arm$events / arm$size + 1 / trials) / (1 + 2 / trials)
  }

  deviance <- function(arm) {
    rate <- rate_of(arm)
    2 * arm$size * (1 + 2 / trials) * (
      rate * log(rate / pooled) + (1 - rate) * (log1p(-rate) - log1p(-pooled))
    )
  }

  x <- log(rate_of(treated) / rate_of(control))
  inverse_sizes <- (1 / treated$size + 1 / control$size) / (1 + 2 / trials)
  s <- sqrt(inverse_sizes * (1 - pooled) / pooled)

  # Near a z-score of zero the ratio tends to 1, but rounding would spoil it.
  z <- sqrt(pmax(deviance(treated) + deviance(control), 0))
  error_ratio <- ifelse(z > 1e-3, abs(x) / z / s, 1)
  error_ratio[is.na(error_ratio)] <- 1

  # A test with no events, or with an empty arm, has no information.
  no_events <- treated$events + control$events == 0
  empty <- which(no_events | treated$size * control$size == 0)
  x[empty] <- 0
  s[empty] <- Inf
  error_ratio[empty] <- 1
  list(x = x, s = s, error_ratio = error_ratio)
}
