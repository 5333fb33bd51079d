# Events over an exposure (src/core/likelihood/poisson.h).

poisson_likelihood <- function() {
  count_likelihood(
    poisson_law,
    description = "rates of events per unit of exposure",
    family = "poisson",
    link = "log",
    link_name = "log rate",
    root_name = "2 sqrt(rate)"
  )
}

# rpois() is exact up to about this mean.
largest_poisson_mean <- 1e15

# The fields are described at count_likelihood().
poisson_law <- list(
  largest_rate = Inf,
  curvature = 0,
  smoothed_rate = function(events, size, extra) (events + extra) / size,
  non_events = function(events, size) rep(Inf, length(events)),
  root = function(rate) 2 * sqrt(rate),
  rate_at_root = function(root) (root / 2)^2,
  possible_size = identity,
  draw = function(size, rate) {
    stats::rpois(length(rate), pmin(size * rate, largest_poisson_mean))
  },
  cdf = function(events, size, rate) stats::ppois(events, size * rate),
  quantile = function(p, size, rate) stats::qpois(p, size * rate)
)
