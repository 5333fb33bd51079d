test_that("results are identical on any number of threads", {
  s <- draw_s(3e5)
  x <- draw(3e5)
  for (estimate in estimators[names(estimators) != "exact"]) {
    expect_identical(with_threads(1, estimate(x)), with_threads(2, estimate(x)))
  }
  for (estimate in estimators) {
    unequal <- function() estimate(x[1:3000], s[1:3000])
    expect_identical(with_threads(1, unequal()), with_threads(2, unequal()))
  }
  z <- data.frame(z = x[3e4 + 1:9000], g = gl(300, 30))
  whole <- function() {
    ebnm_mixture(x[1:9000] + log(s[1:9000]), s[1:9000], covariates = z, df = 9)
  }
  expect_identical(with_threads(1, whole()), with_threads(3, whole()))
  for (df in c(Inf, 9)) {
    by_s <- function() {
      ebnm_mixture(x[1:9000] * s[1:9000] + log(s[1:9000]), s[1:9000], df = df)
    }
    expect_output(print(with_threads(1, by_s())), "changes with: s")
    expect_identical(with_threads(1, by_s()), with_threads(3, by_s()))
  }
  expect_identical(
    with_threads(1, ebnm_sketch(x, s)), with_threads(3, ebnm_sketch(x, s))
  )
})

test_that("a forked child works after its parent has used threads", {
  skip_on_os("windows")
  x <- draw(3e5)
  fit <- function(...) with_threads(2, coef(ebnm_kernel(x)))
  parent <- fit()
  expect_identical(parallel::mclapply(1:2, fit, mc.cores = 2)[[2]], parent)
})

test_that("R CMD check limits the threads", {
  old <- Sys.getenv("_R_CHECK_LIMIT_CORES_")
  on.exit(Sys.setenv("_R_CHECK_LIMIT_CORES_" = old))
  Sys.setenv("_R_CHECK_LIMIT_CORES_" = "TRUE")
  expect_equal(with_threads(16, thread_count()), 2)
})

test_that("a bad thread option is refused", {
  expect_refusal(with_threads(0, ebnm_kernel(1:3)), "ebkernel.threads")
})

test_that("an interrupt stops a long call and leaves R usable", {
  skip_on_cran()
  skip_on_os("windows")
  x <- draw(1e6)
  system(paste("(sleep 1; kill -INT", Sys.getpid(), ")"), wait = FALSE)
  outcome <- tryCatch(
    with_threads(2, ebnm_kernel(x, exact = TRUE)),
    interrupt = function(condition) "interrupted"
  )
  expect_identical(outcome, "interrupted")
  expect_within(coef(ebnm_kernel(x[1:50])), slow_kernel(x[1:50]), 1e-6)
})

test_that("the default respects mc.cores, OMP_THREAD_LIMIT and CPU quotas", {
  old <- options(mc.cores = 1, ebkernel.threads = NULL)
  on.exit(options(old))
  expect_equal(thread_count(), 1)
  options(mc.cores = NULL)
  Sys.setenv(OMP_THREAD_LIMIT = "1")
  expect_equal(thread_count(), 1)
  Sys.unsetenv("OMP_THREAD_LIMIT")

  root <- tempfile()
  own <- file.path(root, "own")
  dir.create(file.path(root, "a", "b"), recursive = TRUE)
  dir.create(file.path(root, "cpu"))
  writeLines("0::/a/b", own)
  writeLines("max 100000", file.path(root, "a", "b", "cpu.max"))
  expect_equal(cpu_quota(root, own), Inf)
  writeLines("250000 100000", file.path(root, "a", "cpu.max"))
  expect_equal(cpu_quota(root, own), 3)
  writeLines("50000", file.path(root, "cpu", "cpu.cfs_quota_us"))
  writeLines("100000", file.path(root, "cpu", "cpu.cfs_period_us"))
  expect_equal(cpu_quota(root, own), 1)
})

test_that("the workers of callr and mirai use one thread", {
  expect_true(is_worker(c("Rscript", "-e", "mirai::daemon('tcp://a')")))
  skip_on_cran()
  skip_if_not_installed("callr")
  expect_equal(callr::r(function() ebkernel:::thread_count()), 1)
})
