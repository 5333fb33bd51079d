test_each("other containers give the plain vector's answer", {
  x <- c(3L, -1L, 0L, 1L, 5L, 0L, 2L)
  plain <- coef(estimate(as.double(x)))
  for (same in list(x, ts(x), array(x), cbind(x = x))) {
    expect_identical(coef(estimate(same)), plain)
  }
  expect_identical(names(fitted(estimate(cbind(x = x))))[1], "mean")
  expect_named(coef(estimate(tapply(x, letters[1:7], mean))), letters[1:7])
})

test_each("names and dimensions are kept", {
  x <- draw(200)
  plain <- coef(estimate(x))
  for (labels in list(rep(c("a", "b"), 100), c(NA, "", 3:200), paste(1:200))) {
    fit <- estimate(setNames(x, labels))
    expect_identical(coef(fit), setNames(plain, labels))
    expect_identical(residuals(fit), setNames(x - plain, labels))
  }
  shape <- list(dim = c(2L, 4L, 25L), dimnames = list(c("u", "v"), NULL, NULL))
  attributes(x) <- attributes(plain) <- shape
  expect_identical(coef(estimate(x)), plain)
})

test_each("missing rows are as if absent", {
  x <- draw(200)
  for (s in list(rep(1, 200), draw_s(200))) {
    fit <- estimate(c(NA, NaN, 1, x), c(1, 1, NA, s))
    expect_identical(coef(fit)[1:3], rep(NA_real_, 3))
    expect_equal(coef(fit)[-(1:3)], coef(estimate(x, s)))
    expect_identical(nobs(fit), 200L)
  }
})

test_each("infinite x is returned as is, with one warning", {
  x <- draw(100)
  expect_length(capture_warnings(estimate(c(Inf, -Inf, x))), 1)
  expect_warning(
    fit <- estimate(c(Inf, -Inf, x)), "2 infinite",
    class = "ebkernel_warning"
  )
  expect_equal(coef(fit), c(Inf, -Inf, coef(estimate(x))))
  expect_identical(residuals(fit)[1:2], c(0, 0))
})

test_each("s = 0 gives x, and s = Inf the prior's mean", {
  expect_identical(coef(estimate(1:4, c(0, 0, 1, 1)))[1:2], c(1, 2))
  x <- draw(100)
  rest <- estimate(x)
  centre <- if (inherits(rest, "ebnm")) {
    sum(rest$fitted_g$weight * rest$fitted_g$mean)
  } else {
    mean(coef(rest))
  }
  fit <- estimate(c(7.1, 50, x), c(0, Inf, rep(1, 100)))
  expect_equal(coef(fit), c(7.1, centre, coef(rest)))
  expect_equal(predict(rest, c(7.1, 50), c(0, Inf))$mean, c(7.1, centre))
})

test_each("tiny and constant data get sensible answers", {
  expect_equal(coef(estimate(2.5)), 2.5)
  expect_within(coef(estimate(rep(7, 50))), rep(7, 50), 1e-5)
  expect_within(coef(estimate(rep(7, 3e4))), rep(7, 3e4), 1e-5)
  for (x in list(c(1, 2), c(0, 0), c(-3, 0.1, 40), c(5, 5, 5.001))) {
    expect_within(coef(estimate(x)), x, 1.5)
    expect_within(coef(estimate(x, seq_along(x))), x, 2 * seq_along(x))
  }
})

test_each("an outlier stays, and the rest shrink as before", {
  x <- draw(199)
  for (s in list(rep(1, 199), draw_s(199))) {
    before <- coef(estimate(x, s))
    for (outlier in c(1e8, -1e300, 1.7e308)) {
      after <- coef(estimate(c(outlier, x), c(1, s)))
      expect_equal(after[1], outlier)
      expect_within(after[-1], before, 0.1 * s)
    }
  }
})

test_each("answers follow the units and a common offset", {
  x <- draw(200)
  for (s in list(1, draw_s(200))) {
    plain <- coef(estimate(x, s))
    for (unit in c(0.01, 1e-150, 1e150)) {
      expect_within(coef(estimate(x * unit, s * unit)) / unit, plain, 1e-5)
    }
    # The averaged prior may put a spike at zero, so both are moved off it.
    expect_within(
      coef(estimate(x + 1e9, s)) - 1e9, coef(estimate(x + 100, s)) - 100, 1e-3
    )
  }
})

test_each("bad input names the argument, the place and the remedy", {
  expect_refusal(estimate("1"), "`x` must be numeric.*as.numeric")
  expect_refusal(estimate(factor(1:3)), "`x` must be numeric.*factor")
  expect_refusal(estimate(list(1, 2)), "`x` must be numeric, not a list")
  expect_refusal(estimate(data.frame(a = 1:3)), "data frame.*one column")
  expect_refusal(estimate(NULL), "`x` must be numeric, not NULL")
  expect_refusal(estimate(numeric()), "no usable row: it is empty")
  expect_refusal(estimate(c(NA, 1), c(1, 0)), "no usable row.*1 with s = 0")
  expect_refusal(estimate(1:3, c(1, -1, -2)), "`s` is negative at .* 2, 3")
  expect_refusal(estimate(1:30, rep(-1, 30)), "9, 10 and 20 more")
  expect_refusal(estimate(1:3, 1:2), "`s` has length 2, but `x` has length 3")
  expect_refusal(estimate(1:3, "sd"), "`s` must be numeric or \"mad\"")
  expect_refusal(estimate(diag(2), matrix(1, 4)), "same dimensions")
  expect_refusal(estimate(1:3, bandwith = 1), "Unknown argument `bandwith`")
  expect_refusal(estimate(1:3, 1, 2), "unnamed")
})

test_each("the caller's vectors and random stream are left alone", {
  s <- draw_s(300)
  x <- draw(300)
  stream <- .Random.seed
  summary(estimate(x, s))
  expect_identical(.Random.seed, stream)
  expect_identical(list(s, x), list(draw_s(300), draw(300)))
})

test_each("s = \"mad\" is the fit at the MAD", {
  x <- c(NA, 3 * draw(300))
  fit <- estimate(x, "mad")
  expect_equal(coef(fit), coef(estimate(x, mad(x, na.rm = TRUE))))
  expect_equal(summary(fit)$s, mad(x, na.rm = TRUE))
  expect_output(print(summary(fit)), "estimated by the MAD")
  expect_refusal(estimate(c(0, 0, 0, 4), "mad"), "MAD.*zero")
})

test_each("sign and order do not matter", {
  for (seed in 1:3) {
    x <- draw(300, seed = seed)
    s <- if (seed == 1) rep(1, 300) else draw_s(300, seed)
    plain <- coef(estimate(x, s))
    shuffle <- sample(300)
    expect_within(coef(estimate(x[shuffle], s[shuffle])), plain[shuffle], 1e-6)
    tolerance <- if (name %in% c("auto", "npmle")) 0.01 else 1e-5
    expect_within(-coef(estimate(-x, s)), plain, tolerance)
  }
})

test_that("left-out rows do not disturb their neighbours in a long table", {
  n <- 2^17 + 3
  out <- c(1, 256, 257, 2^17, n)
  x <- replace(draw(n, 2), out[1:2], NA)
  s <- replace(rep(2, n), out[3:5], c(0, NA, 0))
  at <- c(2, 255, 258, 2^17 - 1, 2^17 + 1, n - 1)
  kernel <- ebnm_kernel(x, s)
  mixture <- fixed_fit(x, s)
  expect_within(coef(kernel)[at], slow_kernel(x[-out], 2, at = x[at]), 2e-6)
  expect_within(coef(mixture)[at], slow_posterior(spiky, x[at], 2)$mean, 1e-7)
  for (fit in list(kernel, mixture)) {
    expect_identical(coef(fit)[out], replace(x[out], 4, NA))
  }
  marginal <- Map(function(weight, mean, sd) {
    weight * dnorm(x[-out], mean, sqrt(sd^2 + 4))
  }, spiky$weight, spiky$mean, spiky$sd)
  expect_equal(c(logLik(mixture)), sum(log(Reduce(`+`, marginal))))
})

test_that("the range of s is found wherever its ends lie", {
  for (at in list(1:2, c(8, 9), c(9, 4))) {
    s <- replace(rep(1, 9), at, c(0.5, 3))
    expect_identical(summary(ebnm_kernel(draw(9), s))$s, c(0.5, 3))
  }
})
