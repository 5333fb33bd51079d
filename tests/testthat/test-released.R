# The public API as it stood at commits 7c60367 and 40d6e3a, which programs may
# rely on.

test_that("the released arguments keep their names and their places", {
  exports <- getNamespaceExports("ebkernel")
  released <- list(
    bayes_risk = "prior s", bayes_rule = "prior s",
    ebnm_kernel = paste(
      "x s ... bandwidth inflate max_shift bound monotone", "covariates exact"
    ),
    ebnm_mixture = "x s ... prior covariates g_init fix_g output",
    ebnm_sketch = "x s ...", hard_threshold = "x s threshold",
    james_stein = "x s", normal_mixture = "weight mean sd",
    oracle_risk = "mu s", oracle_rule = "mu s", paper_table = "table reps seed",
    predict_chunks = "fit chunks read write s output",
    simulate_risk = "mu estimators reps s seed",
    sketch_chunks = "chunks read s", soft_threshold = "x s threshold",
    sparse_means = "n k signal", strong_oracle = "x mu",
    # Commit 40d6e3a added these.
    discoveries = "fit rate beyond side", ebnm_kernel = "x s ... data",
    ebnm_mixture = "x s ... data df by_s null",
    from_arms = "events trials control_events control_trials",
    from_counts = "events trials exposure",
    from_limits = "estimate lower upper level ratio", from_p = "estimate p df",
    posterior_prob = "fit lower upper newdata s covariates df",
    posterior_rank = "fit top bottom level",
    predict_chunks = "fit chunks read write s output level df",
    simulate_risk = "mu estimators reps s seed n",
    augment.ebkernel_fit =
      "x data newdata s covariates ... conf.int conf.level df",
    plot.ebkernel_fit = "x which ...",
    predict.ebkernel_fit = "object newdata s ... covariates output level df",
    tidy.ebkernel_fit = "x conf.int conf.level ... component exponentiate"
  )
  for (k in seq_along(released)) {
    old <- strsplit(released[[k]], " ")[[1]]
    name <- names(released)[k]
    expect_true(grepl(".", name, fixed = TRUE) || name %in% exports)
    now <- names(formals(get(name, asNamespace("ebkernel"))))
    by_place <- seq_len(match("...", old, length(old)))
    expect_identical(now[by_place], old[by_place])
    expect_length(setdiff(old, now), 0)
  }
})

test_that("a program written against that release still runs", {
  s <- draw_s(200)
  x <- draw(200, s)
  z <- data.frame(z = runif(200))
  kernel <- ebnm_kernel(x, s, bandwidth = 0.5, bound = 9, covariates = z)
  expect_identical(kernel$rule[c("bandwidths", "weights")], list(
    bandwidths = 0.5, weights = 1.25
  ))
  expect_equal(predict(kernel, x, s, covariates = z), kernel$posterior)
  expect_true(all(
    c("n", "left_out", "s", "bandwidth", "risk", "unshrunk_risk", "notes") %in%
      names(summary(kernel))
  ))

  fit <- ebnm_mixture(x, s, prior = c("auto", "npmle"))
  expect_s3_class(fit, c("ebnm_mixture", "ebkernel_fit", "ebnm", "list"), TRUE)
  expect_named(fit$posterior, c("mean", "sd"))
  expect_named(fit$data, c("x", "s"))
  expect_named(fit$fitted_g, c("weight", "mean", "sd"))
  expect_named(predict(fit, 1, 1), c("mean", "sd", "lfsr"))
  expect_identical(dim(confint(fit, 1:3, 0.9, nsim = 5)), c(3L, 2L))
  expect_equal(bayes_rule(fit, s)(x), coef(fit))
  expect_named(
    ebnm_mixture(x, prior = "npmle")$convergence,
    c("converged", "gap", "iterations")
  )
  sketch <- sketch_chunks(list(x), identity, 1)
  sizes <- predict_chunks(
    ebnm_mixture(sketch), list(x), identity, function(estimates, chunk) {
      dim(estimates)
    }, 1, "lfsr"
  )
  expect_identical(sizes, list(c(200L, 1L)))
})

test_that("a program written against commit 40d6e3a still runs", {
  set.seed(1)
  rows <- data.frame(n = 100 + rpois(200, 50), z = runif(200))
  rows$k <- rbinom(200, rows$n, rbeta(200, 5, 20))
  fit <- ebnm_mixture(from_counts(k, n) ~ z, data = rows, by_s = FALSE)
  expect_named(
    discoveries(fit, 0.1, 0.2, "above"),
    c("row", "name", "x", "s", "mean", "sd", "lfsr", "svalue")
  )
  expect_named(
    posterior_rank(ebnm_mixture(draw(9)), 0, 0),
    c("rank", "prob_top", "prob_bottom", "prob_best")
  )
  expect_identical(
    names(glance.ebkernel_fit(fit))[1:7], c(
      "method", "nobs", "left_out", "bandwidth", "logLik", "risk",
      "unshrunk_risk"
    )
  )
  table <- tidy.ebkernel_fit(fit, TRUE, 0.9, component = "coefficients")
  expect_identical(
    names(table)[1:6],
    c("term", "effect", "estimate", "std.error", "conf.low", "conf.high")
  )
  expect_within(sum(fit$fitted_g$weight * fit$fitted_g$mean), 0.2, 0.02)
  expect_named(
    summary(ebnm_mixture(draw(200), df = 5, null = "empirical"))$null,
    c("kind", "offset", "bias", "inflation")
  )
  old <- readRDS(test_path("fixtures", "format-3.rds"))$measured
  for (each in old[1:3]) expect_s3_class(ebnm_mixture(each$table), "ebnm")
})
