# The distributions of means on which the benchmarks measure accuracy.

# n = 1,000: the twelve of the paper's Table 1, then eight dense ones.
twenty_designs <- function() {
  grid <- expand.grid(signal = c(3, 4, 5, 7), k = c(5, 50, 500))
  sparse <- Map(
    function(k, signal) rep(c(signal, 0), c(k, 1000 - k)), grid$k, grid$signal
  )
  names(sparse) <- sprintf("%d means at %d, the rest 0", grid$k, grid$signal)
  p <- ppoints(1000)
  half <- qnorm(ppoints(500), sd = 0.5)
  c(sparse, list(
    "Normal, sd 1" = qnorm(p),
    "Normal, mean 2, sd 3" = qnorm(p, 2, 3),
    "Student's t, 3 df" = qt(p, 3),
    "Uniform on (-3, 3)" = qunif(p, -3, 3),
    "Two humps" = c(half - 2, half + 2),
    "90% zeros, the rest normal" = c(rep(0, 900), qnorm(ppoints(100), sd = 3)),
    "Exponential" = qexp(p, 1 / 2),
    "Three values" = rep(c(-4, 0, 2), c(50, 800, 150))
  ))
}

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
