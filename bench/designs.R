# The distributions of means on which the benchmarks measure accuracy.

# n = 1,000: the twelve of the paper's Table 1, then eight dense ones.
twenty_designs <- function() {
  grid <- expand.grid(signal = c(3, 4, 5, 7), k = c(5, 50, 500))
  sparse <- Map(
    function(k, signal) rep(c(signal, 0), c(k, 1000 - k)), grid$k, grid$signal
  )
  names(sparse) <- sprintf("%d at %d", grid$k, grid$signal)
  p <- ppoints(1000)
  half <- qnorm(ppoints(500), sd = 0.5)
  c(sparse, list(
    "N(0, 1)" = qnorm(p),
    "N(2, 9)" = qnorm(p, 2, 3),
    "t, 3 df" = qt(p, 3),
    "U(-3, 3)" = qunif(p, -3, 3),
    "two normals" = c(half - 2, half + 2),
    "spike and slab" = c(rep(0, 900), qnorm(ppoints(100), sd = 3)),
    "exponential" = qexp(p, 1 / 2),
    "three atoms" = rep(c(-4, 0, 2), c(50, 800, 150))
  ))
}

# Those of the twenty whose means have a density.
continuous_designs <- c(
  "N(0, 1)", "N(2, 9)", "t, 3 df", "U(-3, 3)", "two normals", "exponential"
)

# Shapes unlike the twenty. Each function draws n means.
other_designs <- function() {
  laplace <- function(n) rexp(n) * sample(c(-1, 1), n, TRUE)
  some <- function(n, share) runif(n) < share
  list(
    "Laplace" = function(n) 1.5 * laplace(n),
    "Cauchy" = function(n) rcauchy(n, scale = 0.5),
    "log-normal" = function(n) rlnorm(n, 0.5, 0.7),
    "negative gamma" = function(n) 1 - rgamma(n, 3, 1),
    "arcsine" = function(n) 8 * rbeta(n, 0.5, 0.5),
    "narrow normal" = function(n) rnorm(n, 5, 0.4),
    "Poisson" = function(n) 1.5 * rpois(n, 2),
    "comb" = function(n) 3 * sample(-3:3, n, TRUE),
    "small effects" = function(n) some(n, 0.3) * rnorm(n),
    "rare Laplace" = function(n) some(n, 0.05) * 3 * laplace(n),
    "one-sided slab" = function(n) some(n, 0.2) * runif(n, 1, 6),
    "spike off zero" = function(n) 10 + some(n, 0.15) * 2 * rt(n, 4),
    "three normals" = function(n) {
      k <- sample(3, n, TRUE, c(0.5, 0.3, 0.2))
      rnorm(n, c(-1, 3, 8)[k], c(0.3, 1, 2)[k])
    },
    "all null" = function(n) numeric(n)
  )
}

# A function that draws means from a prior made at random: one to four parts,
# each with a random family, place, scale and weight. No setting of the package
# was chosen on these.
random_design <- function() {
  families <- list(
    numeric, rnorm, rexp, runif, rlogis, function(n) rt(n, 4),
    function(n) -rgamma(n, 2), function(n) rbinom(n, 3, 0.4)
  )
  parts <- sample(4, 1)
  chosen <- sample(families, parts, TRUE)
  place <- rnorm(parts, sd = 3) * rbinom(parts, 1, 0.6)
  scale <- exp(rnorm(parts, sd = 0.8))
  weight <- rexp(parts)^2
  function(n) {
    sizes <- rmultinom(1, n, weight)
    unlist(Map(
      function(draw, size, place, scale) place + scale * draw(size),
      chosen, sizes, place, scale
    ))
  }
}

# Means and errors. In the last two, precise observations have larger means.
unequal_designs <- function(n) {
  s <- exp(qunif(ppoints(n), log(0.4), log(2.5)))
  list(
    "unrelated, sparse" = function() rbinom(n, 1, 0.1) * rnorm(n, sd = 4),
    "unrelated, dense" = function() rnorm(n, sample(c(-2, 2), n, TRUE)),
    "correlated, linear" = function() rnorm(n, -2 * log(s), 0.7),
    "correlated, sparse" = function() 4 * rbinom(n, 1, 0.1 / s)
  ) |> lapply(function(mu) list(mu = mu, s = s))
}
