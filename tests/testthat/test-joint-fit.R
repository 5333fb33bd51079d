# What ebnm_joint() learns, on tables whose truth is known.

test_that("it is nearly as accurate as the Bayes estimate, and calibrated", {
  zero <- function(weight, k) normal_part(weight, matrix(0, k, k))
  designs <- list(
    shared = list(
      zero(0.6, 4), normal_part(0.25, 4 * exchangeable(4, 0.9)),
      normal_part(0.15, 9 * only_in(4, 1:2))
    ),
    subjects = list(normal_part(1, exchangeable(3, 0.7), c(50, 40, 45))),
    clusters = list(
      normal_part(0.6, 0.3 * diag(2), c(4, 4)),
      normal_part(0.4, 0.3 * diag(2), c(-2, 3))
    )
  )

  set.seed(1)
  for (parts in designs) {
    made <- draw_conditions(800, parts)
    fit <- ebnm_joint(made$x, made$s)
    best <- total_error(bayes_conditions(made), made)
    expect_lt(total_error(coef(fit), made) / best, 1.1)
    expect_gt(joint_coverage(fit, made$mu), 0.86)
    expect_lt(joint_wrong_signs(fit, made$mu), 0.07)
  }
})

test_that("unrelated conditions lose nothing, even with correlated errors", {
  set.seed(2)
  mu <- matrix(rbinom(6000, 1, 0.2) * rnorm(6000, sd = 3), 1000)
  for (correlation in c(0, 0.5)) {
    x <- mu + matrix(rnorm(6000), 1000) %*% chol(exchangeable(6, correlation))
    fit <- ebnm_joint(x, null = "theoretical")

    signal <- 0.2 * dnorm(x, sd = sqrt(10))
    alone <- 0.9 * x * signal / (signal + 0.8 * dnorm(x))
    expect_lt(sum((coef(fit) - mu)^2) / sum((alone - mu)^2), 1.04)
    expect_lt(joint_wrong_signs(fit, mu), 0.09)
    expect_lt(abs(mean(fit$error_cor[1, -1]) - correlation), 0.06)
  }
})

test_that("patterns are exactly zero, or exactly equal, where the truth is", {
  set.seed(3)
  made <- shared_changes(1500)
  fit <- ebnm_joint(made$x, made$s, null = "theoretical")
  expect_identical(summary(fit)$patterns$present[1], "in liver, kidney")
  expect_lt(sum(discoveries(fit)$condition == "brain"), 3)

  pairs <- joint_contrasts(fit, cbind(c(1, -1, 0), c(1, 0, -1)))
  counts <- table(discoveries(pairs)$condition)
  expect_named(counts, c("liver - kidney", "liver - brain"))
  expect_lt(counts[[1]], 3)
  expect_gt(counts[[2]], 150)
})

test_that("the print-out says when the errors' correlation is unclear", {
  set.seed(4)
  sparse <- shared_changes(1500, error_cor = 0.5)
  fit <- ebnm_joint(sparse$x, sparse$s)
  expect_lt(max(abs(fit$error_cor - exchangeable(3, 0.5))), 0.08)
  expect_false(summary(fit)$confounded)

  x <- rnorm(400, 10, 1.5) + matrix(rnorm(1200, sd = 1.5), 400)
  expect_output(print(ebnm_joint(x)), "cannot separate correlated errors")
  expect_false(summary(ebnm_joint(x, error_cor = 0))$confounded)
})

test_that("the prior widens in noisy rows only if the true values do", {
  set.seed(5)
  made <- shared_changes(1000)
  size <- rlnorm(1000, sdlog = 0.7)
  noise <- size * matrix(rnorm(3000), 1000)
  scaled <- ebnm_joint(size * made$mu + noise, size)
  expect_output(print(scaled), "more spread out in noisier rows")
  expect_equal(scaled$model[[1]]$power, 1, tolerance = 0.3)
  expect_identical(ebnm_joint(made$mu + noise, size)$model[[1]]$power, 0)
})

test_that("pure noise seldom gives a discovery or a warning", {
  set.seed(6)
  found <- replicate(20, {
    made <- draw_conditions(300, list(normal_part(1, matrix(0, 4, 4))), 0.3)
    expect_no_warning(fit <- ebnm_joint(made$x, made$s))
    nrow(discoveries(fit))
  })
  expect_lte(sum(found > 0), 3)
})

test_that("a bias that the rows share does not flood the discoveries", {
  set.seed(7)
  x <- matrix(rnorm(6000, mean = 0.45), 2000)
  expect_lt(nrow(discoveries(ebnm_joint(x, error_cor = 0))), 20)

  flooded <- ebnm_joint(x, error_cor = 0, null = "theoretical")
  expect_gt(nrow(discoveries(flooded)), 500)
  expect_output(print(summary(ebnm_joint(x, error_cor = 0))), "theoretical")
})

test_that("standard errors from few records need their df", {
  set.seed(8)
  mu <- shared_changes(1500)$mu
  records <- c(mu) + rlnorm(4500, sdlog = 0.4) * matrix(rnorm(18000), 4500) * 2
  x <- matrix(rowMeans(records), 1500)
  s <- matrix(apply(records, 1, sd) / 2, 1500)

  fit <- ebnm_joint(x, s, df = 3, null = "theoretical")
  expect_lt(joint_wrong_signs(fit, mu), 0.07)
  expect_gt(joint_coverage(fit, mu), 0.88)
  expect_gt(joint_wrong_signs(ebnm_joint(x, s), mu), 0.15)
})

test_that("missing cells borrow from the rest of their row", {
  set.seed(9)
  made <- draw_conditions(600, list(normal_part(1, 4 * exchangeable(3, 0.9))))
  made$x[runif(1800) < 0.3] <- NA
  kept <- rowSums(!is.na(made$x)) > 0
  fit <- ebnm_joint(made$x, made$s)
  expect_identical(nobs(fit), sum(kept))
  expect_gt(joint_coverage(fit, made$mu), 0.86)

  made[c("x", "s", "mu")] <- lapply(made[c("x", "s", "mu")], `[`, kept, )
  best <- total_error(bayes_conditions(made), made)
  expect_lt(total_error(coef(fit)[kept, ], made) / best, 1.08)
  expect_lt(max(abs(coef(fit)[!kept, ])), 0.3)
})

test_that("one column gives nearly the answer of ebnm_mixture()", {
  set.seed(10)
  s <- rlnorm(1500, sdlog = 0.3)
  x <- rnorm(1500, rbinom(1500, 1, 0.2) * rnorm(1500, sd = 3), s)
  gaps <- (coef(ebnm_joint(cbind(x), s)) - coef(ebnm_mixture(x, s))) / s
  expect_lt(sqrt(mean(gaps^2)), 0.08)
})

test_that("the answers follow the order, the signs and the units of the data", {
  set.seed(11)
  made <- shared_changes(400, error_cor = 0.4)
  made$x[sample(1200, 50)] <- NA
  fit <- ebnm_joint(made$x, made$s)

  rows <- sample(400)
  shuffled <- ebnm_joint(made$x[rows, ], made$s[rows, ])
  expect_identical(coef(shuffled), coef(fit)[rows, ])

  reversed <- ebnm_joint(made$x[, 3:1], made$s[, 3:1])
  expect_equal(coef(reversed)[, 3:1], coef(fit), tolerance = 1e-4)

  units <- rep(c(1e-120, -1, 1e120), each = 400)
  scaled <- ebnm_joint(made$x * units, made$s * abs(units))
  expect_equal(coef(scaled) / units, coef(fit), tolerance = 1e-6)
})

test_that("a fit depends on neither the threads nor the random stream", {
  set.seed(12)
  made <- shared_changes(600)
  stream <- .Random.seed
  on_threads <- function(threads) {
    old <- options(ebkernel.threads = threads)
    on.exit(options(old))
    ebnm_joint(made$x, made$s)
  }
  expect_identical(on_threads(1), on_threads(2))
  expect_identical(.Random.seed, stream)
})

test_that("a wild row stays where it is, and leaves the others alone", {
  set.seed(13)
  made <- shared_changes(600)
  clean <- ebnm_joint(made$x, made$s)
  made$x[1, ] <- c(1e8, -1e5, 0)
  wild <- ebnm_joint(made$x, made$s)
  expect_lt(max(abs(coef(wild)[1, 1:2] - made$x[1, 1:2])), 0.01)
  expect_lt(sqrt(mean((coef(wild) - coef(clean))[-1, ]^2)), 0.05)
  expect_gt(nrow(discoveries(wild)), 0.8 * nrow(discoveries(clean)))
})
