# Tables made from raw data: x and s are computed from each unit's own values.
# A family takes the `sizes` of the units and the `spread` of their true values.
# bench/raw.R uses these too.

summarised <- function(mu, sizes, draw) {
  units <- lapply(seq_along(mu), function(i) draw(sizes[i], mu[i]))
  list(
    x = vapply(units, mean, 0), s = vapply(units, sd, 0) / sqrt(sizes),
    df = sizes - 1, mu = mu
  )
}

# A family whose true values are log-normal about `typical`.
positive_family <- function(draw, typical = 1) {
  function(sizes, spread) {
    summarised(typical * exp(spread * rnorm(length(sizes))), sizes, draw)
  }
}

raw_data_families <- list(
  "Gaps between events" = positive_family(function(n, mu) rexp(n, 1 / mu)),
  "Lifetimes" = positive_family(function(n, mu) {
    rweibull(n, 0.8, mu / gamma(2.25))
  }),
  "Insurance claims" = positive_family(function(n, mu) {
    (runif(n) < 0.6) * rlnorm(n, log(mu / 0.6) - 0.5)
  }),
  "Sequencing reads" = positive_family(function(n, mu) {
    rnbinom(n, 2, mu = mu)
  }, 10),
  "Ratings from 1 to 5" = function(sizes, spread) {
    mu <- 1 + 4 * plogis(rnorm(length(sizes), 1, spread))
    summarised(mu, sizes, function(n, mu) 1 + rbinom(n, 4, (mu - 1) / 4))
  },
  "Heights" = function(sizes, spread) {
    mu <- rnorm(length(sizes), 170, 7 * spread)
    summarised(mu, sizes, function(n, mu) rnorm(n, mu, 7))
  }
)

# From 300 to 2,000 units, of equal or unequal sizes, and with or without `df`.
raw_data_table <- function(family) {
  chosen <- exp(runif(3, log(c(300, 8, 0.12)), log(c(2000, 80, 1.2))))
  sizes <- chosen[2] * rlnorm(chosen[1], sdlog = 0.6 * rbinom(1, 1, 0.5))
  table <- family(pmax(round(sizes), 4), chosen[3])
  if (rbinom(1, 1, 0.5) == 1) table$df <- NULL
  table
}

# The default fit's error over that of x, the coverage of its 90% intervals, and
# the rms change in its estimates, in units of s, for -x and without row 1.
judge_raw_table <- function(table) {
  fit_to <- function(rows, side = 1) {
    suppressWarnings(
      ebnm_mixture(side * table$x[rows], table$s[rows], df = table$df[rows]),
      classes = "ebkernel_warning"
    )
  }
  fit <- fit_to(TRUE)
  ends <- confint(fit, level = 0.9)
  rms <- function(change) sqrt(mean(change^2) / mean(table$s^2))
  c(
    error = sum((coef(fit) - table$mu)^2) / sum((table$x - table$mu)^2),
    cover = mean(ends[, 1] <= table$mu & table$mu <= ends[, 2]),
    mirror = rms(coef(fit) + coef(fit_to(TRUE, -1))),
    drop = rms(coef(fit)[-1] - coef(fit_to(-1)))
  )
}
