# In these tests, a partial match by `$` in the package's code is an error, even
# where warnings are suppressed. Peers' own partial matches are ignored.

# The package whose code is running, not counting R's own functions.
running_package <- function(frames) {
  packages <- vapply(frames, function(frame) {
    environmentName(topenv(frame))
  }, "")
  utils::tail(setdiff(rev(unique(rev(packages))), c("base", "stats")), 1)
}

strictly <- function(code) {
  old <- options(warnPartialMatchDollar = TRUE)
  on.exit(options(old))

  withCallingHandlers(code, warning = function(condition) {
    if (startsWith(conditionMessage(condition), "partial match of")) {
      frames <- utils::head(sys.frames(), -1)
      if (running_package(frames) == "ebkernel") {
        stop(conditionMessage(condition), call. = FALSE)
      }
      invokeRestart("muffleWarning")
    }
  })
}

# Without this, testthat would report every failure at a line of this file.
strictly <- utils::removeSource(strictly)

test_that <- function(description, code) {
  body <- call("{", call("strictly", substitute(code)))
  eval.parent(as.call(list(quote(testthat::test_that), description, body)))
}

suppressWarnings <- function(expr, ...) { # nolint: object_name_linter.
  base::suppressWarnings(strictly(expr), ...)
}
