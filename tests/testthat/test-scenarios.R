# Every method on every kind of fit, on both sides of each size at which the
# code changes its path.

scenario_fits <- list(
  kernel = list(ebnm_kernel),
  bounded = list(ebnm_kernel, bound = 4, inflate = FALSE, max_shift = Inf),
  exact = list(ebnm_kernel, exact = TRUE),
  tuned = list(ebnm_kernel, bandwidth = "adaptive", monotone = TRUE),
  adaptive = list(ebnm_kernel, bandwidth = "adaptive"),
  auto = list(ebnm_mixture),
  flat = list(ebnm_mixture, by_s = FALSE),
  told = list(ebnm_mixture, by_s = TRUE, null = "theoretical"),
  empirical = list(ebnm_mixture, null = "empirical"),
  npmle = list(ebnm_mixture, prior = "npmle"),
  symmetric = list(ebnm_mixture, prior = "symmetric"),
  nonnegative = list(ebnm_mixture, prior = "nonnegative"),
  fixed = list(ebnm_mixture, g_init = spiky, fix_g = TRUE)
)

scenario_means <- list(
  normal = function(n, s) rnorm(n, sd = 1.1),
  sparse = function(n, s) rbinom(n, 1, 0.1) * rnorm(n, sd = 4),
  heavy = function(n, s) rt(n, 2),
  related = function(n, s) rnorm(n, 2 * log(s), 0.5)
)

scenario_sizes <- c(
  1, 2, 8, 19, 20, 29, 30, 49, 50, 300, 2000, 2001, 2600, 8300, 1e4, 10001,
  16500, 30001
)

scenario_data <- function(case) {
  n <- case$n
  s <- switch(case$errors,
    common = rep(1, n),
    unequal = exp(runif(n, -0.7, 0.7)),
    wide = exp(rnorm(n, sd = 1.5)),
    grouped = sample(c(0.4, 1.6), n, TRUE)
  )
  x <- rnorm(n, scenario_means[[case$means]](n, s), s)
  if (case$errors == "grouped") s <- s * sqrt(rchisq(n, case$df) / case$df)
  data <- list(x = x, s = s)
  if (case$form == "covariates") {
    data$covariates <- data.frame(
      z = runif(n), g = factor(sample(max(n %/% 10, 2), n, TRUE))
    )
    data$x <- x + data$covariates$z
  }
  if (case$awkward) {
    data$x[1] <- NA
    data$s[2:3] <- c(0, Inf)
  }
  data
}

scenario_fit <- function(case, data) {
  how <- scenario_fits[[case$fit]]
  if (case$form == "sketch") data <- list(ebnm_sketch(data$x, data$s))
  if (case$df < Inf) data$df <- case$df
  suppressWarnings(
    unchecked(do.call(how[[1]], c(data, how[-1]))), "ebkernel_few_for_null"
  )
}

expect_sound_estimates <- function(fit, data, known) {
  new <- predict(fit, data$x, data$s, covariates = data$covariates)
  expect_identical(is.finite(new$mean), known | !is.null(data$covariates))
  result <- summary(fit)
  expect_true(is.finite(result$risk))
  expect_output(print(result), "Risk")
  if (is.null(fit$observed)) {
    return(expect_refusal(coef(fit), "sketch"))
  }
  seen <- known & is.finite(data$s)
  expect_within(new$mean[seen], coef(fit)[seen], 1e-5 * (data$s[seen] + 1))
  # A residual is the shift, which is a few standard errors at most.
  expect_lt(median(abs(residuals(fit) / data$s)[seen & data$s > 0]), 4)
  expect_identical(as.data.frame(fit)$mean, coef(fit))
}

expect_sound_posteriors <- function(fit, data, known) {
  at <- head(which(known), 200)
  new <- predict(
    fit, data$x[at], data$s[at],
    covariates = data$covariates[at, ], level = 0.8
  )
  expect_true(all(is.finite(unlist(new)), new$lower <= new$upper, new$sd >= 0))
  expect_true(all(new$lfsr >= 0, new$lfsr <= 1, is.finite(logLik(fit))))
  if (is.null(fit$observed)) {
    return(expect_refusal(discoveries(fit), "sketch"))
  }
  slack <- 1e-4 * (new$sd + 1)
  expect_within(confint(fit, at, 0.8), cbind(new$lower, new$upper), slack)
  expect_within(sqrt(vcov(fit)[at]), new$sd, slack)
  listed <- discoveries(fit, 1)
  expect_identical(sort(listed$row), which(known))
  expect_true(
    all(!is.unsorted(listed$svalue), listed$lfdr <= listed$lfsr + 1e-9)
  )
  whole <- posterior_prob(fit, 0.5) + posterior_prob(fit, upper = 0.5)
  expect_within(whole[known], rep(1, sum(known)), 1e-8)
  expect_identical(is.finite(c(simulate(fit, seed = 1))), known)
  total <- posterior_total(fit, known, by = which(known) %% 2)
  expect_equal(sum(total$estimate), sum(coef(fit)[known]), tolerance = 1e-4)
  expect_true(all(total$lower <= total$upper, total$prob_positive <= 1))
}

expect_sound_pictures <- function(fit) {
  which <- c("estimates", "density", "calibration", "funnel")
  if (inherits(fit, "ebnm")) {
    which <- c(which, "prior", "by_s", if (!is.null(fit$observed)) "intervals")
  }
  panels <- plot_panels(fit, which)
  expect_silent(draw_panels(panels))
  bars <- panels$density$marks[[1]]$data
  curve <- panels$density$marks[[3]]$data
  expect_true(all(bars$y2 >= 0, curve$y >= 0))
  if (nobs(fit) >= 300 && diff(range(curve$x)) < 100) {
    expect_within(sum(bars$y2 * (bars$x2 - bars$x)), 1, 0.03)
    expect_within(sum(curve$y) * diff(curve$x[1:2]), 1, 0.1)
  }
}

# Each estimator meets each size once, with the other features drawn at random.
scenarios <- function(sizes, fits = names(scenario_fits), seed = 1) {
  set.seed(seed)
  cases <- expand.grid(n = sizes, fit = fits, stringsAsFactors = FALSE)
  pick <- function(...) sample(c(...), nrow(cases), TRUE)
  cases$means <- pick(names(scenario_means))
  cases$errors <- pick("common", "unequal", "unequal", "wide")
  cases$form <- pick("rows", "rows", "covariates", "sketch")
  cases$awkward <- pick(TRUE, FALSE) & cases$n >= 8
  kernel <- cases$fit %in% names(scenario_fits)[1:5]
  cases$df <- ifelse(kernel | cases$n > 2e4, Inf, pick(Inf, Inf, Inf, 6))
  exact <- cases$fit == "exact"
  cases$form[cases$n < 8 & cases$form == "covariates"] <- "rows"
  cases$form[exact & cases$form == "sketch"] <- "rows"
  cases$errors[cases$n > 3000 & cases$errors == "wide"] <- "unequal"
  cases[!exact | cases$n <= 300, ]
}

run_scenarios <- function(cases) {
  for (k in cases_in_this_run(nrow(cases))) {
    case <- cases[k, ]
    test_that(paste(names(case), case, collapse = ", "), {
      pdf(NULL)
      on.exit(dev.off())
      set.seed(k)
      data <- scenario_data(case)
      fit <- scenario_fit(case, data)
      known <- !is.na(data$x)
      expect_sound_estimates(fit, data, known)
      if (inherits(fit, "ebnm")) expect_sound_posteriors(fit, data, known)
      expect_sound_pictures(fit)
    })
  }
}

run_scenarios(scenarios(scenario_sizes))
run_scenarios(scenarios(c(100001, 2^18 + 1), c("kernel", "tuned", "auto")))
run_scenarios(transform(
  scenarios(c(49, 400, 2600), names(scenario_fits)[-(1:5)], seed = 2),
  errors = "grouped", df = 5
))

# Noisy rows whose true values are blurred give the prior an extra spread.
scenario_means$blurred <- function(n, s) {
  rnorm(n, sample(c(-4, 1, 5), n, TRUE), s)
}
run_scenarios(transform(
  scenarios(c(300, 4097, 10001), c("auto", "told", "symmetric"), seed = 3),
  means = "blurred", errors = "unequal"
))

test_that("each kind of table serves every method and every panel", {
  pdf(NULL)
  on.exit(dev.off())
  set.seed(1)
  for (n in c(3, 60, 2500)) {
    size <- sample(40:400, n, TRUE)
    k <- replace(rbinom(n, size, rbeta(n, 5, 20)), 1, NA)
    ratio <- rlnorm(n, 0, 0.4)
    tables <- list(
      from_counts(k, size), from_counts(k, exposure = size),
      from_arms(k, size, rbinom(n, size, 0.2), size),
      from_limits(ratio, ratio / 1.6, ratio * 1.6, ratio = TRUE),
      from_p(ratio - 1, runif(n), df = 6)
    )
    for (table in tables) {
      for (estimate in estimators[c("kernel", "auto", "npmle")]) {
        fit <- suppressWarnings(estimate(table), "ebkernel_warning")
        expect_equal(predict(fit, table)$mean, coef(fit), tolerance = 1e-5)
        expect_output(print(summary(fit)), "Risk")
        extra <- if (inherits(fit, "ebnm")) c("prior", "by_s", "intervals")
        panels <- c("estimates", "density", "calibration", "funnel", extra)
        expect_silent(plot(fit, panels))
      }
      sketched <- suppressWarnings(ebnm_mixture(ebnm_sketch(table)))
      expect_identical(is.na(predict(sketched, table)$mean), is.na(table$x))
      expect_silent(plot(sketched, setdiff(panels, "intervals")))
    }
  }
})
