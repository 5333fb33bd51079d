notes_on <- function(fit) as.character(names(summary(fit)$notes))

test_that("the kernel rule's risk is Stein's estimate", {
  x <- draw(40)
  for (s in list(0.8, draw_s(40))) {
    result <- summary(ebnm_kernel(x, s, max_shift = 1, bound = 3))
    rule <- function(x) pmin(pmax(slow_kernel(x, s, max_shift = 1), -3), 3)
    expect_equal(result$risk, slow_sure(x, s, rule), tolerance = 1e-6)
    expect_equal(result$unshrunk_risk, sum(rep_len(s, 40)^2))
    expect_equal(result$bandwidth, 1 / sqrt(log(40)))
  }
})

test_that("an adaptive rule's risk is Stein's estimate at its weights", {
  x <- draw(60)
  fit <- ebnm_kernel(x, bandwidth = "adaptive")
  rule <- function(x) {
    blend <- fit$rule
    shifts <- vapply(blend$bandwidths, function(h) {
      slow_kernel(x, 1, h, inflate = FALSE, max_shift = Inf) - x
    }, x)
    mass <- rowSums(exp(-(outer(x, x, "-") / blend$bandwidths[1])^2 / 2))
    tail <- blend$tail_mass / (blend$tail_mass + mass)
    weights <- outer(1 - tail, blend$weights) + outer(tail, blend$tail_weights)
    x + rowSums(shifts * weights)
  }
  expect_within(coef(fit), rule(x), 1e-6)
  expect_equal(summary(fit)$risk, slow_sure(x, 1, rule), tolerance = 1e-6)
  expect_match(summary(fit)$notes[["tuned"]], "optimistic")
})

test_that("the estimated risk is near the loss for many rows", {
  set.seed(1)
  mu <- rnorm(1e5)
  x <- rnorm(1e5, mu)
  for (estimate in estimators[c("kernel", "auto")]) {
    fit <- estimate(x)
    expect_within(summary(fit)$risk, sum((coef(fit) - mu)^2), 1500)
  }
})

test_that("the summary says which rows were left out, and why", {
  fit <- ebnm_kernel(c(NA, NA, 1:5), c(1, 1, 0, Inf, 1, 1, 1))
  expect_output(
    print(summary(fit)), "2 with a missing value, 1 with s = 0, 1 with s = Inf"
  )
})

test_that("the notes appear when they should, and only then", {
  s <- draw_s(2000)
  set.seed(3)
  noise <- rnorm(2000)
  for (estimate in estimators[c("kernel", "auto")]) {
    expect_identical(notes_on(estimate(5 + noise)), "no_spread")
    expect_identical(notes_on(estimate(noise * s, s)), "no_spread")
    expect_identical(notes_on(unchecked(estimate(noise / 2))), "less_spread")
    expect_length(notes_on(estimate(c(6, noise))), 0)
    expect_length(notes_on(estimate(draw(2000, s), s)), 0)
    x <- draw(2000, s) + 2 * log(s)
    expect_length(notes_on(estimate(x, s, covariates = log(s))), 0)
  }
  expect_identical(notes_on(ebnm_kernel(x, s)), "related")
  expect_identical(notes_on(ebnm_mixture(x, s, by_s = FALSE)), "related")
  expect_length(notes_on(ebnm_mixture(x, s)), 0)
  expect_identical(notes_on(ebnm_kernel(3 * noise[1:30])), "few")
  expect_length(notes_on(ebnm_mixture(3 * noise[1:30])), 0)
})

test_that("predict() checks its arguments", {
  fit <- ebnm_kernel(1:4, 1:4)
  expect_identical(predict(fit), fitted(fit))
  expect_identical(nrow(predict(fit, numeric(), 1)), 0L)
  expect_refusal(predict(fit, 1), "`s` is needed")
  expect_refusal(predict(fit, s = 1), "`newdata` is missing")
  expect_refusal(predict(fit, "a", 1), "`newdata` must be numeric")
  expect_refusal(predict(fit, 1, 1, output = "lfsr"), "`output`")
  expect_refusal(predict(fit, 1, 1, covariate = 1), "Unknown argument")
})

test_that("the summary counts the discoveries and the zeros", {
  set.seed(1)
  x <- rnorm(2e4, sparse_means(2e4, 4000, 5))
  fit <- ebnm_mixture(x)
  result <- summary(fit)
  expect_equal(result$discoveries, nrow(discoveries(fit)))
  expect_within(result$zero_share, 0.8, 0.03)
  sketched <- summary(ebnm_mixture(ebnm_sketch(x)))
  expect_within(sketched$discoveries, result$discoveries, 10)
})

test_that("the risk from a sketch's points is that from the rows", {
  s <- draw_s(1.2e5)
  fit <- ebnm_kernel(draw(1.2e5, s), s)
  result <- summary(fit)
  rows <- fit_sample(fit)
  exact <- cpp_relative_risk(rows, fit$rule, 1, 2L) * sum(s^2)
  expect_equal(result$risk, exact, tolerance = 0.005)
})

test_that("discoveries are printed only against a reference that is named", {
  set.seed(1)
  changes <- rnorm(300, rnorm(300, sd = 2))
  expect_output(print(summary(ebnm_mixture(changes))), "differ from 0,")

  scores <- summary(ebnm_mixture(changes + 7))
  expect_null(scores[["reference"]])
  expect_no_match(capture_output(print(scores)), "iscoveries")

  events <- rbinom(300, 200, rbeta(300, 5, 45))
  rates <- summary(ebnm_mixture(from_counts(events, 200)))
  expect_identical(rates$reference, "the typical rate")
})
