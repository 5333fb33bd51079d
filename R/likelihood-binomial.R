# Events in a number of trials (src/core/likelihood/binomial.h).

binomial_likelihood <- function() {
  count_likelihood(
    binomial_law,
    description = "rates of events in trials",
    family = "binomial",
    link = "logit",
    link_name = "log odds",
    root_name = "2 asin(sqrt(rate))"
  )
}

# The fields are described at count_likelihood().
binomial_law <- list(
  largest_rate = 1,
  curvature = -1,
  smoothed_rate = function(events, size, extra) {
    (events + extra) / (size + 2 * extra)
  },
  non_events = function(events, size) size - events,
  root = function(rate) 2 * asin(sqrt(rate)),
  rate_at_root = function(root) sin(root / 2)^2,
  possible_size = ceiling,
  draw = function(size, rate) stats::rbinom(length(rate), round(size), rate),
  cdf = function(events, size, rate) stats::pbinom(events, size, rate),
  quantile = function(p, size, rate) stats::qbinom(p, size, rate)
)
