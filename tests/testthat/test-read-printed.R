test_that("a p-value at the floor is a bound", {
  set.seed(5)
  for (design in printed_designs[c(1, 2, 5)]) {
    study <- design()
    expect_silent(fit <- ebnm_mixture(study$table))
    found <- discoveries(fit)
    expect_gt(nrow(found), 0.9 * sum(p.adjust(study$p, "BH") <= 0.05))
    expect_lt(wrong_share(found, study$mu), 0.08)
    far <- which.max(abs(study$x))
    expect_gt(coef(fit)[far] / study$x[far], 0.9)
  }
  alone <- predict(fit, from_p(50, 0))
  expect_equal(predict(fit, from_p(c(50, 1), c(0, 0.123456789)))[1, ], alone)
  expect_gt(alone$mean, 45)
  expect_false(is.unsorted(from_p(c(1, 1, 1), c(0, 1e-20, 1e-9))$s))
})

test_that("rounding is error, and no heap", {
  set.seed(1)
  study <- printed_designs[[6]]()
  for (estimate in c(ebnm_kernel, ebnm_mixture)) {
    expect_silent(fit <- estimate(study$table))
  }
  found <- discoveries(fit)
  expect_lt(mean(sign(log(found$mean)) != sign(study$mu[found$row])), 0.09)
  expect_gt(nrow(found), 150)
  tied <- from_limits(1, 1, 1, ratio = TRUE)
  twin <- which.min(study$table$s + abs(study$table$x - 1))
  expect_equal(predict(fit, tied)$sd, fitted(fit)$sd[twin])
  s <- runif(3000, 0.001, 0.02)
  x <- round(rnorm(3000, rep(c(0, 1), c(2900, 100)), s), 2)
  expect_silent(fit <- ebnm_mixture(x, s))
  expect_lt(nrow(discoveries(fit)), 115)
  expect_lt(from_limits(1e-8, 1e-8, 1e-8)$s, 1e-8)
})

test_that("wrong kinds of p-value, and lopsided limits, get a warning", {
  x <- draw(500)
  p <- 2 * pnorm(-abs(x))
  for (wrong in list(p.adjust(p, "bonferroni"), pnorm(-x), p / 2)) {
    expect_identical(warnings_from(ebnm_mixture(from_p(x, wrong))), "p_values")
  }
  set.seed(1)
  wilson <- sapply(rbinom(200, 30, 0.15), function(k) {
    c(k / 30, prop.test(k, 30, correct = FALSE)$conf.int)
  })
  tables <- list(
    from_limits(exp(x / 20), exp((x - 2) / 20), exp((x + 2) / 20)),
    from_limits(wilson[1, ], wilson[2, ], wilson[3, ])
  )
  for (table in tables) {
    expect_identical(warnings_from(ebnm_mixture(table)), "lopsided")
  }
  expect_silent(ebnm_mixture(
    from_limits(round(x, 1), round(x - 1.96, 1), round(x + 1.96, 1))
  ))
})

test_that("degrees of freedom reach limits, p-values and chunks", {
  set.seed(1)
  s <- sqrt(rchisq(300, 4) / 4) * draw_s(300)
  x <- draw(300, s)
  plain <- coef(ebnm_mixture(x, s, df = 4))
  half <- qt(0.975, 4) * s
  tables <- list(
    from_limits(x, x - half, x + half), from_p(x, 2 * pt(-abs(x / s), 4))
  )
  for (table in tables) {
    fit <- ebnm_mixture(table, df = 4)
    expect_equal(coef(fit), plain, tolerance = 1e-6)
    expect_equal(predict(fit, table)$mean, coef(fit))
  }
  expect_equal(from_limits(x, x - half, x + half, df = 4)$s, s)
  rows <- data.frame(x, s, df = 4)
  sketch <- sketch_chunks(split(rows, 1:3), identity)
  expect_within(predict(ebnm_mixture(sketch), x, s)$mean, plain, 0.01 * s)
  rows$df[1] <- 9
  expect_identical(
    warnings_from(sketch_chunks(split(rows, 1:3), identity)), "unused_df"
  )
})

# Each is a function of the rows to take.
table_makers <- function(n) {
  set.seed(1)
  size <- sample(200:2000, n, TRUE)
  k <- rbinom(n, size, rbeta(n, 20, 180))
  control <- rbinom(n, size, 0.1)
  s <- draw_s(n) / 50
  x <- draw(n, 50 * s) / 50
  shown <- function(z) round(exp(x + z * s), 2)
  p <- pmax(2 * pt(-abs(x / s), 6), 0.005)
  list(
    binomial = function(at) from_counts(k[at], size[at]),
    poisson = function(at) from_counts(k[at], exposure = size[at]),
    arms = function(at) from_arms(k[at], size[at], control[at], size[at]),
    limits = function(at) from_limits(x[at], (x - s)[at], (x + s)[at], df = 5),
    ratios = function(at) {
      from_limits(shown(0)[at], shown(-2)[at], shown(2)[at], ratio = TRUE)
    },
    p = function(at) from_p(x[at], p[at], df = 6)
  )
}

test_that("every kind of table gives back the fit's own estimates", {
  n <- 400
  all <- seq_len(n)
  halves <- split(all, all > n / 2)
  z <- data.frame(u = sin(all), v = cos(all))
  for (make in table_makers(n)) {
    for (estimate in estimators[c("kernel", "auto", "npmle")]) {
      for (covariates in list(z, NULL)) {
        fit <- suppressWarnings(estimate(make(all), covariates = covariates))
        for (at in list(all, 7, which.max(coef(fit)))) {
          new <- predict(fit, make(at), covariates = covariates[at, ])
          expect_equal(new$mean, coef(fit)[at], tolerance = 1e-4)
        }
      }
      chunks <- predict_chunks(fit, halves, make, function(rows, at) rows$mean)
      expect_equal(unname(unlist(chunks)), coef(fit), tolerance = 1e-4)
      joined <- augment.ebkernel_fit(fit, newdata = make(all))
      expect_equal(joined$.fitted, coef(fit), tolerance = 1e-4)
    }
    fit <- ebnm_mixture(make(all))
    sd <- sqrt(vcov(fit))
    again <- ebnm_mixture(make(1:9), g_init = fit, fix_g = TRUE)
    expect_equal(coef(again), coef(fit)[1:9])
    expect_equal(
      posterior_prob(fit, 0.1, newdata = make(7)), posterior_prob(fit, 0.1)[7]
    )
    sketched <- ebnm_mixture(ebnm_sketch(make(all)))
    expect_within(predict(sketched, make(all))$mean, coef(fit), 0.05 * sd)
    chunked <- ebnm_mixture(sketch_chunks(halves, make))
    expect_within(predict(chunked, make(all))$mean, coef(fit), 0.5 * sd)
  }
})

test_that("one new row works where the variances trend with two covariates", {
  set.seed(1)
  rows <- data.frame(u = runif(500), v = runif(500))
  sd <- exp(2 * rows$u - 2 * rows$v)
  rows$s <- sd * sqrt(rchisq(500, 5) / 5)
  rows$x <- rnorm(500, 0, 1.2 * sd)
  fit <- ebnm_mixture(x ~ u + v, s, df = 5, data = rows)
  expect_output(print(fit), "trend")
  expect_equal(predict(fit, rows[3, ])$mean, coef(fit)[3])
})

test_that("a merged sketch knows of a floor in any of its chunks", {
  set.seed(1)
  z <- rnorm(2000, rep(c(0, 5), c(1800, 200)))
  table <- function(at) from_p(z[at], pmax(2 * pnorm(-abs(z[at])), 1e-4))
  sketches <- lapply(list(1:1000, 1001:2000), \(at) ebnm_sketch(table(at)))
  for (order in list(1:2, 2:1)) {
    expect_output(print(ebnm_mixture(do.call(c, sketches[order]))), "bounds")
  }
})

test_that("a fit to limits predicts rows that are given by their p-values", {
  x <- round(draw(200), 2)
  fit <- ebnm_mixture(from_limits(x, x - 1.96, x + 1.96))
  found <- predict(fit, from_p(c(9, 1), c(0, 0.3)))
  expect_equal(found$mean[2], predict(fit, 1, s = 1 / qnorm(0.85))$mean)
  expect_within(found$mean[1], 9, 0.5)
})
