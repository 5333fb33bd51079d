# Data, estimators and expectations that several test files share.

draw <- function(n, s = 1, seed = 1) {
  set.seed(seed)
  rnorm(n, sample(c(0, 0, 0, 1), n, TRUE) * rnorm(n, 2, 2), s)
}

draw_s <- function(n, seed = 2) {
  set.seed(seed)
  exp(runif(n, -0.7, 0.7))
}

estimators <- list(
  kernel = ebnm_kernel,
  exact = function(...) ebnm_kernel(..., exact = TRUE),
  monotone = function(...) ebnm_kernel(..., monotone = TRUE),
  adaptive = function(...) ebnm_kernel(..., bandwidth = "adaptive"),
  auto = ebnm_mixture,
  npmle = function(...) ebnm_mixture(..., prior = "npmle")
)

# Runs a test once for each estimator, which the code sees as `estimate`.
test_each <- function(description, code) {
  code <- substitute(code)
  for (name in names(estimators)) {
    scope <- list2env(list(estimate = estimators[[name]], name = name))
    parent.env(scope) <- parent.frame()
    eval(bquote(test_that(.(paste0(name, ": ", description)), .(code))), scope)
  }
}

expect_within <- function(actual, expected, tolerance) {
  testthat::expect_equal(length(actual), length(expected))
  testthat::expect_lte(max(abs(actual - expected) / tolerance), 1)
}

expect_refusal <- function(code, pattern) {
  testthat::expect_error(code, pattern, class = "ebkernel_error")
}

with_threads <- function(threads, code) {
  old <- options(ebkernel.threads = threads)
  on.exit(options(old))
  code
}

# Published data that the package may not ship, from the folder that
# EBKERNEL_DATA names.
read_published <- function(file) {
  path <- file.path(Sys.getenv("EBKERNEL_DATA"), file)
  testthat::skip_if_not(
    file.exists(path), paste("EBKERNEL_DATA names no folder with", file)
  )
  read.csv(path)
}

# Runs `code` under a future plan, given as the arguments of future::plan().
with_plan <- function(code, ...) {
  old <- future::plan(...)
  on.exit(future::plan(old))
  code
}

skip_without_workers <- function() {
  testthat::skip_on_cran()
  testthat::skip_if_not_installed("future")
  testthat::skip_if_not_installed("future.apply")
}
