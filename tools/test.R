# Runs the tests, installing what is missing. Tests that need a suggested
# package or the published data (docs/development.md) are skipped without them.
source("tools/setup.R")
install_checkout("testthat")

Sys.setenv(NOT_CRAN = "true")
data <- Sys.getenv("EBKERNEL_DATA")
if (nzchar(data)) {
  Sys.setenv(EBKERNEL_DATA = normalizePath(data, mustWork = FALSE))
}
results <- as.data.frame(testthat::test_dir(
  "tests/testthat",
  package = "ebkernel", load_package = "installed", reporter = "check",
  stop_on_failure = FALSE
))
failed <- results$failed > 0 | results$error | results$warning > 0
cat(sum(!failed & !results$skipped), "passed,", sum(failed), "failed\n")
quit(status = as.integer(any(failed)))
