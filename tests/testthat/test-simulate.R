test_that("sparse means are the signals, then zeros", {
  expect_identical(sparse_means(4, 2, 3), c(3, 3, 0, 0))
  expect_identical(sparse_means(3, 2, seq_len), c(1, 2, 0))
  expect_identical(sparse_means(2, 0, rnorm), c(0, 0))
  expect_refusal(sparse_means(3, 4, 1), "`k` is 4, but cannot exceed `n`")
  expect_refusal(sparse_means(3, 1.5, 1), "`k` must be a whole number")
  expect_refusal(sparse_means(3, 2, function(k) 1), "returns `k` = 2 values")
  expect_refusal(sparse_means(3, 2, NA), "`signal` is missing")
})

test_that("the comparators follow their definitions", {
  x <- c(a = 1, b = -6, c = 4, d = 0)
  cut <- 2 * sqrt(2 * log(4))
  expect_equal(hard_threshold(x, 2), x * (abs(x) > cut))
  expect_equal(soft_threshold(x, 2), sign(x) * pmax(abs(x) - cut, 0))
  expect_equal(soft_threshold(x, threshold = 0), x)
  expect_equal(james_stein(x, 2), x * (1 - 2 * 4 / sum(x^2)))
  expect_equal(james_stein(x, 100), 0 * x)
  expect_equal(james_stein(c(1, 2, 3, 4), c(NA, 0, Inf, 1)), c(NA, 2, 0, 4))
})

test_that("simulated risks match those that are known", {
  mu <- sparse_means(200, 20, 3)
  risks <- simulate_risk(
    mu, list(
      raw = identity, zero = function(x) 0 * x, oracle = oracle_rule(mu, 2),
      cheat = function(x, s, mu) mu + s, strong = strong_oracle
    ),
    reps = 200, s = 2, seed = 1
  )
  expect_within(
    risks$risk[1:4], c(800, 180, oracle_risk(mu, 2), 800),
    4 * risks$risk_se[1:4] + 1e-9
  )
  expect_within(risks$risk_se[1], 4 * sqrt(2 * 200 / 200), 1)
  expect_identical(c(risks$regret[3], risks$regret_se[3]), c(0, 0))
  expect_equal(risks$relative_regret, risks$regret / oracle_risk(mu, 2))
  expect_output(print(risks), "over 200 runs")
  pdf(NULL)
  on.exit(dev.off())
  expect_identical(plot(risks, main = "Risks"), risks)
})

test_that("a seed reproduces the run and leaves the stream alone", {
  run <- function(seed) {
    simulate_risk(function() rnorm(30), list(k = ebnm_kernel), 3, seed = seed)
  }
  set.seed(1)
  stream <- .Random.seed
  first <- run(7)
  expect_identical(.Random.seed, stream)
  expect_false(identical(run(NULL), run(NULL)))
  rm(".Random.seed", envir = globalenv())
  expect_identical(run(7), first)
  expect_false(exists(".Random.seed", globalenv()))
  expect_identical(RNGkind()[1], "Mersenne-Twister")
})

test_that("a failure names the estimator and the run", {
  calls <- 0
  flaky <- function(x) if ((calls <<- calls + 1) == 3) stop("no luck") else x
  run <- function(...) simulate_risk(1:5, list(...), reps = 4)
  expect_refusal(run(flaky = flaky), "run 3: estimator \"flaky\".*no luck")
  expect_refusal(run(short = function(x) x[-1]), "\"short\".*length 5")
  expect_refusal(run(holes = function(x) x * NA), "\"holes\".*missing")
  expect_refusal(run(identity), "missing or repeated name")
  expect_refusal(run(a = 1), "other than a function")
  expect_refusal(simulate_risk(NA, list(a = identity)), "`mu` is missing")
})

test_that("a long run shows a progress bar", {
  shown <- function(...) {
    capture.output(type = "message", {
      progress <- new_progress(4, visible = TRUE, ...)
      progress$show(2)
      progress$close()
    })
  }
  expect_match(shown(patience = 0), "50%", all = FALSE)
  expect_length(shown(patience = 60), 0)
})

test_that("Tables 1 and 2 rerun within four combined standard errors", {
  for (table in 1:2) {
    rerun <- paper_table(table)
    # The published figures are also means of 50 runs.
    expect_within(rerun$risk, rerun$published, 4 * sqrt(2) * rerun$risk_se)
  }
  expect_output(print(rerun), "Table 2 .* 50 runs")
  expect_refusal(paper_table(4), "`table` must be a whole number from 1 to 3")
})

test_that("Table 3 reruns within 7%", {
  skip_on_cran()
  rerun <- paper_table(3)
  expect_within(rerun$risk, rerun$published, 0.07 * rerun$published)
})

test_that("s reaches an estimator through its dots, and ashr by its name", {
  seen <- function(x, ...) 0 * x + list(...)$s
  expect_equal(simulate_risk(rep(0, 4), list(a = seen), 2, s = 5)$risk, 100)
  skip_if_not_installed("ashr")
  by_hand <- function(x, s) ashr::get_pm(ashr::ash(x, s))
  risks <- simulate_risk(
    sparse_means(100, 10, 9), list(a = ashr::ash, b = by_hand), 2,
    s = 3, seed = 1
  )
  expect_equal(risks$risk[1], risks$risk[2])
})

test_that("a prior, one function and the usual estimators all serve", {
  prior <- normal_mixture(1, 0, 2)
  risks <- simulate_risk(prior, bayes_rule(prior), 30, seed = 1, n = 200)
  expect_within(risks$risk, 160, 4 * risks$risk_se)
  usual <- simulate_risk(sparse_means(200, 20, 4), reps = 3, seed = 1)
  expect_identical(usual$estimator[which.min(usual$risk)], "mixture")
  expect_refusal(simulate_risk(prior), "as `n`")
  expect_warning(
    risks <- simulate_risk(1:4, list(a = function(x) ebnm_kernel(x)), 2, 1:4),
    class = "ebkernel_without_s"
  )
  expect_output(print(risks), "which mean has")
})

test_that("runs keep their losses, and the paper's tables take estimators", {
  estimators <- list(raw = identity, zero = function(x) 0 * x)
  risks <- simulate_risk(c(3, 0, 0), estimators, reps = 7, seed = 1)
  losses <- attr(risks, "losses")
  expect_identical(dimnames(losses), list(NULL, c("raw", "zero")))
  expect_equal(losses[, "zero"], rep(9, 7))
  expect_equal(unname(colMeans(losses)), risks$risk)
  table <- paper_table(1, 2, estimators = estimators["zero"])
  zero <- table$estimator == "zero"
  expect_equal(table$risk[zero], with(table[zero, ], k * signal^2))
  expect_equal(table$risk[!zero], paper_table(1, 2)$risk)
  expect_identical(is.na(table$published), zero)
  expect_output(print(table), "zero")
  expect_identical(nrow(table_panel(table)$marks[[1]]$data), 24L)
})
