# Raw records of units. bench/records.R uses these too.

# A family has the true `means` of some units, given how much they differ, and
# a way to draw one `record` for each of some true means.
record_family <- function(means, record) list(means = means, record = record)

normal_means <- function(centre, sd) {
  function(units, spread) centre + sd * spread * rnorm(units)
}

lognormal_means <- function(typical) {
  function(units, spread) typical * exp(spread * rnorm(units))
}

logistic_means <- function(centre, low = 0, high = 1) {
  function(units, spread) {
    low + (high - low) * plogis(centre + spread * rnorm(units))
  }
}

record_families <- list(
  "Test scores" = record_family(
    normal_means(50, 10), function(mu) mu + 10 * rnorm(length(mu))
  ),
  "Heavy tails" = record_family(
    normal_means(0, 1), function(mu) mu + rt(length(mu), df = 4)
  ),
  "Stars" = record_family(
    logistic_means(1.4, 1, 5),
    function(mu) rbinom(length(mu), size = 4, prob = (mu - 1) / 4) + 1
  ),
  "Revenue" = record_family(lognormal_means(1), function(mu) {
    bought <- runif(length(mu)) < 0.3
    bought * mu / 0.3 * rexp(length(mu))
  }),
  "Costs" = record_family(lognormal_means(500), function(mu) {
    mu * exp(0.8 * rnorm(length(mu)) - 0.8^2 / 2)
  }),
  "Visits" = record_family(
    lognormal_means(0.7), function(mu) rnbinom(length(mu), size = 2, mu = mu)
  ),
  "Failures" = record_family(
    logistic_means(-3), function(mu) as.double(runif(length(mu)) < mu)
  ),
  "Units with their own sds" = record_family(normal_means(0, 1), function(mu) {
    unit <- match(mu, mu)
    mu + rlnorm(length(mu), sdlog = 0.5)[unit] * rnorm(length(mu))
  }),
  "Two kinds of unit" = record_family(
    function(units, spread) {
      20 + spread * (3 * (runif(units) < 0.2) + 0.2 * rnorm(units))
    },
    function(mu) mu + rnorm(length(mu))
  ),
  "Skewed, of either sign" = record_family(
    normal_means(0, 1), function(mu) mu - 1 + rexp(length(mu))
  )
)

log_uniform <- function(low, high) low * (high / low)^runif(1)

# The records `y`, their `unit`, and the units' true means `mu`.
make_records <- function(family, units = round(log_uniform(15, 2000)),
                         typical_size = log_uniform(4, 40),
                         spread = log_uniform(0.15, 0.8),
                         size_sd = sample(c(0.3, 1.1), 1)) {
  mu <- family$means(units, spread)
  unit <- rep(seq_len(units), ceiling(typical_size * rlnorm(units, 0, size_sd)))
  list(y = family$record(mu[unit]), unit = unit, mu = mu)
}

means_of <- function(records) {
  values <- split(records$y, records$unit)
  list(
    mean = vapply(values, mean, 0), sd = vapply(values, sd, 0),
    n = lengths(values)
  )
}

fit_records <- function(records, ...) {
  ebnm_mixture(from_records(records$y, records$unit), ...)
}

is_covered <- function(fit, mu, level = 0.9) {
  ends <- confint(fit, level = level)
  ends[, 1] <= mu & mu <= ends[, 2]
}

# Tests of `arms` treated arms against one control each, with these sds of the
# log lifts between and within the tests, and of the controls' log rates.
make_arms <- function(tests, arms, between = 0, within = 0, users = 3000,
                      base_sd = 0) {
  rate <- 0.02 * rlnorm(tests, sdlog = base_sd)
  test <- gl(tests, arms)
  log_lift <- rnorm(tests, sd = between)[test] + within * rnorm(tests * arms)
  data.frame(
    test = test, z = rnorm(tests)[test], users = users, lift = expm1(log_lift),
    treated = rbinom(tests * arms, users, rate[test] * exp(log_lift)),
    control = rbinom(tests, users, rate)[test]
  )
}

fit_arms <- function(arms, right = "1", ...) {
  formula <- paste("from_arms(treated, users, control, users) ~", right)
  ebnm_mixture(as.formula(formula), data = arms, null = "theoretical", ...)
}
