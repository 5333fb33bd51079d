# The plain posterior of src/core/bayes/reference.h is tested against numerical
# integration, and the fast code against it.

reference_prior <- normal_mixture(c(0.5, 0.3, 0.2), c(0, -1, -2), c(0, 0.4, 2))

# `n` rows for the core, and the density of row i given its true value.
reference_case <- function(family, n) {
  set.seed(1)
  size <- sample(c(3, 40, 400), n, TRUE)
  events <- as.double(rbinom(n, size, runif(n, 0, 0.6)))
  x <- rnorm(n, -1, 2)
  counted <- function() {
    base <- list(x = x, s = 1 / sqrt(size), values = events, sizes = size)
    c(on_link_scale(family, base, 2), family = family)
  }

  switch(family,
    normal = list(
      rows = list(x = x, s = 0.7),
      density = function(i, mu) dnorm(x[i], mu, 0.7)
    ),
    t = list(
      rows = list(x = x, s = 0.7, df = 4),
      density = function(i, mu) dt((x[i] - mu) / 0.7, 4) / 0.7
    ),
    binomial = list(
      rows = counted(),
      density = function(i, mu) dbinom(events[i], size[i], plogis(mu))
    ),
    poisson = list(
      rows = counted(),
      density = function(i, mu) dpois(events[i], size[i] * exp(mu))
    ),
    tweedie = tweedie_case(events / size, size)
  )
}

# Means whose variance is the true mean to the power 1.5, over their size.
tweedie_case <- function(means, size) {
  variance <- list(
    link = "log", origin = 0, width = 1, power = 1.5, dispersion = 1
  )
  rows <- c(
    cpp_unit_observations(variance, means, size),
    list(s = 1 / sqrt(size), family = "tweedie", power = 1.5)
  )
  rows$error_ratio <- cpp_link_errors(rows, 1L)

  quasi <- function(i, mu) -2 * size[i] * (means[i] + exp(mu)) / exp(mu / 2)
  density <- function(i, mu) {
    exp(quasi(i, mu) - quasi(i, rows$x[i])) * sqrt(rows$sizes[i] / (2 * pi))
  }
  list(rows = rows, density = density)
}

# The prior's expectation of f(mu), over the values up to `upper`.
prior_integral <- function(f, upper = 15) {
  edges <- seq(-18, upper, length.out = 40)
  smooth <- function(mu) {
    f(mu) * (0.3 * dnorm(mu, -1, 0.4) + 0.2 * dnorm(mu, -2, 2))
  }
  pieces <- Map(function(from, to) {
    integrate(smooth, from, to, rel.tol = 1e-10, abs.tol = 0)$value
  }, edges[-40], edges[-1])
  sum(unlist(pieces)) + if (upper >= 0) 0.5 * f(0) else 0
}

reference_families <- c("normal", "t", "binomial", "poisson", "tweedie")

test_that("the reference posterior is Bayes's formula", {
  for (family in reference_families) {
    case <- reference_case(family, 6)
    found <- cpp_reference_posterior(reference_prior, case$rows, -0.8)

    for (i in 1:6) {
      moment <- function(power, ...) {
        prior_integral(function(mu) mu^power * case$density(i, mu), ...)
      }
      mean <- moment(1) / moment(0)
      expect_within(
        vapply(found, `[`, 0, i),
        c(
          mean, sqrt(moment(2) / moment(0) - mean^2),
          moment(0, -0.8) / moment(0), log(moment(0))
        ),
        1e-5
      )
    }
  }
})

test_that("the fast posterior and its table agree with the reference", {
  wanted <- c("mean", "sd", "between", "log_density")
  model <- plain_model(reference_prior)

  for (family in reference_families) {
    rows <- as_rows(reference_case(family, 3e4)$rows)
    slow <- cpp_reference_posterior(reference_prior, rows_at(rows, 1:25), -0.8)
    for (least_tabulated in c(1000, 1e6)) {
      fast <- with_size("table", least_tabulated, with_size(
        "surface", least_tabulated,
        summarise_posterior(model, rows, wanted, lower = -Inf, upper = -0.8)
      ))
      expect_within(
        unlist(lapply(fast, `[`, 1:25)), unlist(slow),
        if (family == "normal") 1e-6 else 3e-3
      )
    }
  }
})
