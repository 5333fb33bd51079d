in_chunks <- function(x, s, chunks) {
  s <- rep_len(s, length(x))
  lapply(split(seq_along(x), chunks), function(at) ebnm_sketch(x[at], s[at]))
}

test_that("a fit to merged sketches agrees with the fit to the data", {
  x <- draw(3e4)
  sketch <- do.call(c, in_chunks(x, 1, cut(x, 5)))
  for (name in setdiff(names(estimators), "exact")) {
    fit <- estimators[[name]](sketch)
    expect_identical(nobs(fit), 30000L)
    expect_within(
      predict(fit, x)$mean, coef(estimators[[name]](x)),
      if (name == "kernel") 1e-6 else 1e-3
    )
  }
  expect_within(logLik(ebnm_mixture(sketch)), logLik(ebnm_mixture(x)), 1e-4)
})

test_that("unequal s agrees to the documented accuracy", {
  errors <- function(estimate, x, s, chunks) {
    sketch <- do.call(c, in_chunks(x, s, chunks))
    abs(predict(estimate(sketch), x, s)$mean - coef(estimate(x, s))) / s
  }
  s <- draw_s(3e5)
  x <- draw(3e5, s)
  kernel <- errors(ebnm_kernel, x, s, 1:3)
  expect_true(all(quantile(kernel, c(0.5, 0.99, 1)) < c(1e-3, 0.03, 0.3)))
  expect_lt(max(errors(ebnm_mixture, x, s, 1:3)), 0.01)
  few <- rep(c(1, 1.5, 4), 1e5)
  expect_lt(max(errors(ebnm_kernel, draw(3e5, few), few, 1:2)), 1e-3)

  # A small sketch keeps its rows, beside the bins of any chunk with one s.
  s <- c(s[1:2000], rep(1, 1000))
  for (chunks in list(1:3, rep(1:3, each = 1000))) {
    expect_lt(max(errors(ebnm_kernel, x[1:3000], s, chunks)), 1e-5)
  }
})

test_that("the order of merging does not matter", {
  parts <- unname(in_chunks(draw(900), draw_s(900), 1:3))
  expect_identical(c(parts[[1]], parts[[2]]), c(parts[[2]], parts[[1]]))
  expect_equal(do.call(c, parts), c(parts[[3]], c(parts[[2]], parts[[1]])))
  expect_equal(c(parts[[1]], ebnm_sketch(numeric()), NULL), parts[[1]])
})

test_that("size follows the occupied range, not n", {
  set.seed(1)
  expect_lt(as.double(object.size(ebnm_sketch(rt(2e6, 3)))), 2e6)
  s <- draw_s(2e6)
  x <- draw(2e6, s)
  sizes <- vapply(c(5e5, 2e6), function(n) {
    as.double(object.size(ebnm_sketch(x[1:n], s[1:n])))
  }, 0)
  expect_lt(sizes[2], 1.3 * sizes[1])
  expect_lt(as.double(object.size(ebnm_sketch(c(0, 1e12, -1e300)))), 5e3)
})

test_that("rows left out are counted", {
  expect_warning(
    sketch <- ebnm_sketch(c(1, NA, Inf, 2, 3), c(1, 1, 1, 0, Inf)), "infinite"
  )
  expect_output(print(c(sketch, sketch)), "2 with a missing value, 2 with inf")
  expect_identical(predict(ebnm_kernel(sketch), 1)$mean, 1)
})

test_that("what needs the rows is refused", {
  sketch <- ebnm_sketch(draw(100))
  expect_refusal(ebnm_sketch(1:3, "mad"), "needs the rows")
  expect_refusal(ebnm_sketch(1:3, covariates = 1:3), "needs the rows")
  expect_refusal(ebnm_kernel(sketch, exact = TRUE), "needs the rows")
  expect_refusal(ebnm_mixture(sketch, covariates = 1:100), "needs the rows")
  expect_refusal(ebnm_kernel(sketch, s = 2), "`s` cannot be given")
  expect_refusal(ebnm_kernel(sketch, bandwidth = 0.01), "too fine")
  expect_refusal(ebnm_kernel(ebnm_sketch(NA)), "no usable row")
  expect_refusal(coef(ebnm_kernel(sketch)), "predict")
  expect_refusal(confint(ebnm_mixture(sketch)), "needs the rows")
  expect_refusal(c(sketch, 1), "cannot merge.*position 2")
})

test_that("the limits on size and range are enforced", {
  sketch <- ebnm_sketch(1:2)
  for (k in 1:52) sketch <- c(sketch, sketch)
  expect_identical(nobs(ebnm_kernel(sketch)), 2^53)
  expect_refusal(c(sketch, sketch), "2\\^53 rows")
  skip_on_cran()
  expect_refusal(ebnm_sketch(seq_len(5e6)), "limit of 4,194,304 bins")
})
