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

save_once <- function(value, suffix) {
  name <- sprintf("format-%d%s.rds", fits$kernel$format, suffix)
  file <- file.path("tests/testthat/fixtures", name)
  if (file.exists(file)) message(file, " is final.") else saveRDS(value, file)
}
saved <- c(
  "x", "s", "covariates", "sketches", "fits", "predictions", "measured"
)
save_once(mget(saved), "")

rows <- data.frame(events, trials, x, s, known = log(s), group = gl(15, 4))
shown <- function(z) round(exp((x + z * s) / 200), 2)
rows[c("ratio", "lower", "upper")] <- lapply(c(0, -2, 2), shown)
rows$p <- pmax(2 * pnorm(-abs(x / s)), 0.01)
formulas <- c(
  from_counts(events, trials) ~ group,
  from_counts(events, exposure = trials) ~ offset(known),
  from_limits(ratio, lower, upper, ratio = TRUE) ~ 1, from_p(x, p) ~ 1
)
saved_fit <- function(formula) {
  fit <- ebnm_mixture(formula, data = rows)
  list(table = rows, fit = fit, answers = predict(fit, rows, level = 0.9))
}
save_once(lapply(formulas, saved_fit), "-tables")

rows$cost <- exp(x / 3)
rows$control <- rep(events[1:15], each = 4)
formulas <- c(
  from_records(cost, group) ~ 1, from_records(x, group, adjust = s) ~ 1,
  from_arms(events, trials, control, 1000, group) ~ group
)
save_once(lapply(formulas, saved_fit), "-records")

conditions <- cbind(a = x, b = x + rnorm(60), c = replace(rnorm(60), 1:5, NA))
errors <- s * matrix(rlnorm(180, sdlog = 0.3), 60)
joint <- ebnm_joint(conditions, errors, df = 10, error_cor = 0.2)
joint_fits <- list(
  ebnm_joint(conditions), joint, joint_contrasts(joint, c(1, 0, -1))
)
save_once(lapply(joint_fits, function(fit) {
  list(
    fit = fit, answers = predict(fit, level = 0.9),
    discoveries = discoveries(fit)
  )
}), "-joint")
