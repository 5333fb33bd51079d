# Saves a sketch and a fit of each kind in the installed package's format, for
# the tests that later releases open them. Run it once for each new format.
library(ebkernel)

set.seed(1)
s <- runif(60, 0.5, 2)
x <- rnorm(60, rep(c(0, 4), c(45, 15)), s)
covariates <- data.frame(size = runif(60), group = c("a", "b", "c"))
sketches <- list(common = ebnm_sketch(x), unequal = ebnm_sketch(x, s))
fits <- list(
  kernel = ebnm_kernel(x),
  kernel_unequal = ebnm_kernel(x, s, exact = TRUE, bound = 3),
  kernel_tuned = ebnm_kernel(x, s, bandwidth = "adaptive", monotone = TRUE),
  kernel_covariates = ebnm_kernel(x, "mad", covariates = covariates),
  kernel_sketch = ebnm_kernel(sketches$common),
  auto = ebnm_mixture(x, output = c("lfsr", "posterior_sampler")),
  npmle = ebnm_mixture(x, s, prior = "npmle"),
  fixed = ebnm_mixture(x, g_init = normal_mixture(1, 0, 2), fix_g = TRUE),
  mixture_covariates = ebnm_mixture(x, s, covariates = covariates),
  symmetric = ebnm_mixture(x, s, prior = "symmetric", df = 4),
  nonnegative = ebnm_mixture(x, s, prior = "nonnegative"),
  formula_covariates = ebnm_mixture(x ~ size * group, s, data = covariates),
  mixture_sketch = ebnm_mixture(sketches$unequal)
)
predictions <- Map(function(fit, name) {
  needed <- if (endsWith(name, "covariates")) covariates
  predict(fit, x, s, covariates = needed)$mean
}, fits, names(fits))

trials <- sample(900:1100, 60)
events <- rbinom(60, trials, rbeta(60, 20, 80))
rate <- events / trials
tables <- list(
  from_counts(events, trials), from_arms(events, trials, rev(events), 1000),
  from_limits(exp(x), exp(x - s), exp(x + s), ratio = TRUE),
  data.frame(x = rate, s = sqrt(rate * (1 - rate) / trials)),
  data.frame(x = x + 0.3, s = s)
)
measured <- Map(function(table, null) {
  fit <- if (is.data.frame(table)) {
    ebnm_mixture(table$x, table$s, null = null)
  } else {
    ebnm_mixture(table)
  }
  list(table = table, fit = fit, answers = predict(fit, table, level = 0.9))
}, tables, rep(c("cautious", "empirical"), c(4, 1)))

file <- sprintf("tests/testthat/fixtures/format-%d.rds", fits$kernel$format)
if (file.exists(file)) stop(file, " exists, and a released format is final.")
saved <- c(
  "x", "s", "covariates", "sketches", "fits", "predictions", "measured"
)
saveRDS(mget(saved), file)
