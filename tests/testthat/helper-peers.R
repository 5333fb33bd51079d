# Results of other packages, and published tables, with known true values.
# bench/peers.R uses them too.

# `each` samples in each of two groups, of genes with these `sd` and `level`.
limma_study <- function(each, sd, level = 0, weights = NULL, trend = FALSE) {
  n <- length(sd)
  group <- rep(0:1, each = each)
  mu <- rbinom(n, 1, 0.1) * rnorm(n, 0, 1.5)
  y <- level + outer(mu, group) + matrix(rnorm(2 * each * n), n) *
    sd * sqrt(20 / rchisq(n, 20) / if (is.null(weights)) 1 else weights)
  fit <- limma::lmFit(y, cbind(1, group), weights = weights)
  list(table = limma::eBayes(fit, trend = trend)[, 2], mu = mu)
}

limma_designs <- list(
  "Weights" = function() {
    weights <- matrix(sample(c(1 / 25, 1), 4000, TRUE, c(1, 9)), 4000, 4)
    limma_study(2, rep(0.25, 4000), weights = weights)
  },
  "A steep trend" = function() {
    level <- runif(4000, 2, 12)
    limma_study(2, 0.1 + 4 * exp(-level / 2), level, trend = TRUE)
  },
  "voom" = function() {
    mu <- rbinom(4000, 1, 0.1) * rnorm(4000, 0, 1.5)
    group <- rep(0:1, each = 3)
    means <- rlnorm(4000, 4.5, 1.5) * 2^outer(mu, group - 0.5)
    counts <- matrix(rnbinom(24000, mu = means, size = rchisq(4000, 25)), 4000)
    y <- limma::voom(counts, cbind(1, group), lib.size = rep(1e6, 6))
    list(table = limma::eBayes(limma::lmFit(y))[, 2], mu = mu)
  }
)

printed_p <- function(print, spread = 0.4) {
  function() {
    s <- rlnorm(8000, 0, spread)
    mu <- rbinom(8000, 1, 0.15) * rnorm(8000, 0, 5)
    x <- rnorm(8000, mu, s)
    p <- print(2 * pnorm(-abs(x / s)))
    list(table = from_p(x, p), x = x, p = p, mu = mu)
  }
}

printed_designs <- list(
  "Floor of 1e-4" = printed_p(function(p) pmax(p, 1e-4)),
  "Floor of 1e-3, one s" = printed_p(function(p) pmax(p, 1e-3), 0),
  "Floor of 1/200" = printed_p(function(p) pmax(p, 1 / 200)),
  "Floor of 1/200, very unequal s" = printed_p(\(p) pmax(p, 1 / 200), 1),
  "Floor from three decimals" = printed_p(function(p) round(p, 3)),
  "Odds ratios with two decimals" = function() {
    s <- exp(runif(3000, log(0.002), log(0.2)))
    mu <- rbinom(3000, 1, 0.1) * rnorm(3000, 0, 0.15)
    x <- rnorm(3000, mu, s)
    shown <- function(z) round(exp(x + z * s), 2)
    table <- from_limits(shown(0), shown(-1.96), shown(1.96), ratio = TRUE)
    list(table = table, x = x, p = 2 * pnorm(-abs(x / s)), mu = mu)
  }
)
