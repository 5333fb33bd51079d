# Tables of counts with known rates. bench/counts.R uses them too.

# The `outliers` have 100 times the odds, or the rate, that they would have had.
counts_at <- function(rate, size, binomial, z = NULL, outliers = integer()) {
  rate[outliers] <- 100 * rate[outliers] / (1 + binomial * 99 * rate[outliers])
  n <- length(rate)
  list(
    events = if (binomial) rbinom(n, size, rate) else rpois(n, size * rate),
    size = size, rate = rate, binomial = binomial, z = z, outliers = outliers
  )
}

# Random sizes, rates, overdispersion, covariates and outliers.
draw_counts <- function() {
  between <- function(low, high) exp(runif(1, log(low), log(high)))
  n <- round(between(100, 3000))
  binomial <- runif(1) < 0.5
  size <- between(3, 1e4) * exp(rnorm(n, 0, sample(c(0, 0.5, 1.2), 1)))
  centre <- log(min(between(0.2, 200) / median(size), if (binomial) 1.5))
  shape <- switch(sample(4, 1),
    rnorm(n), log(rgamma(n, 1.5)), rt(n, 5), rnorm(n, 3 * (runif(n) < 0.3))
  )
  z <- if (runif(1) < 0.4) rnorm(n)
  slope <- runif(1)
  y <- centre + between(0.05, 1.5) * c(scale(shape)) +
    if (is.null(z)) 0 else slope * z
  outliers <- seq_len(if (runif(1) < 0.3) between(1, n / 50) else 0)
  if (binomial) size <- ceiling(size)
  counts_at(if (binomial) plogis(y) else exp(y), size, binomial, z, outliers)
}

fit_counts <- function(table, ...) {
  counts <- if (table$binomial) {
    from_counts(table$events, table$size)
  } else {
    from_counts(table$events, exposure = table$size)
  }
  covariates <- if (!is.null(table$z)) data.frame(z = table$z)
  ebnm_mixture(counts, covariates = covariates, ...)
}
