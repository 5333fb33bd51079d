# The public API as it stood at commit 7c60367, which programs may rely on.

test_that("the released arguments keep their names and their places", {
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
    sparse_means = "n k signal", strong_oracle = "x mu"
  )
  for (name in names(released)) {
    old <- strsplit(released[[name]], " ")[[1]]
    now <- names(formals(getExportedValue("ebkernel", name)))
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
