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

# The kinds of warning that `code` raises, without the classes' prefix.
warnings_from <- function(code) {
  kinds <- character()
  withCallingHandlers(code, ebkernel_warning = function(warning) {
    kinds <<- c(kinds, sub("ebkernel_", "", class(warning)[1]))
    invokeRestart("muffleWarning")
  })
  kinds
}

# For data that are made to test the arithmetic, and follow no model.
unchecked <- function(code) {
  kinds <- c("selected", "poor_fit", "less_spread", "heap", "repeated")
  suppressWarnings(code, classes = paste0("ebkernel_", kinds))
}

squared_error <- function(fit, mu) mean((coef(fit) - mu)^2)

coverage <- function(fit, mu, level = 0.9) {
  ends <- confint(fit, level = level)
  mean(ends[, 1] <= mu & mu <= ends[, 2])
}

wrong_share <- function(found, mu) {
  sum(sign(found$mean) != sign(mu[found$row])) / max(nrow(found), 1)
}

spiky <- normal_mixture(c(5, 2, 1, 1), c(0, 0, 3, -2), c(0, 2, 0, 0.3))

fixed_fit <- function(x, s = 1, prior = spiky, ...) {
  ebnm_mixture(
    x, s, ...,
    g_init = prior, fix_g = TRUE, output = c(
      "posterior_mean", "posterior_sd", "posterior_second_moment", "lfsr"
    )
  )
}

with_threads <- function(threads, code) {
  old <- options(ebkernel.threads = threads)
  on.exit(options(old))
  code
}

# Runs `code` with one of the sizes in src/core/base/sizes.h changed.
with_size <- function(name, rows, code) {
  old <- ebkernel:::cpp_size_limit(name, rows)
  on.exit(ebkernel:::cpp_size_limit(name, old))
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

# .ci/run runs every test once, and then again in three other builds. There
# EBKERNEL_REPEAT is 1 to 3, and each build takes a quarter of the scenarios.
cases_in_this_run <- function(count) {
  build <- as.integer(Sys.getenv("EBKERNEL_REPEAT", "0"))
  cases <- seq_len(count)
  if (build == 0) cases else cases[cases %% 4 + 1 == build]
}
