# The posterior of a joint fit, against slow formulas under a known prior.

known_pattern <- list(
  weights = c(0.1, 0.2, 0.1), mean = c(1, 0, -1),
  covariance = c(2 * exchangeable(3, 0.6)), rows = 1e6, errors = c(diag(3)),
  parameters = 0
)
known_independent <- list(
  weight = 0.3, sds = c(1, 3), centres = c(0, 0.5, 0),
  shares = c(0.6, 0.3, 0.1, 0.2, 0.4, 0.4, 0.8, 0.1, 0.1)
)

# A fit whose prior is replaced by the one above.
known_fit <- function(error_cor, independent_weight = 0.3) {
  set.seed(1)
  fit <- ebnm_joint(matrix(rnorm(30), 10), error_cor = error_cor)
  fit$model <- list(list(
    share = 1, null_weight = 0.6 - independent_weight,
    independent = replace(known_independent, "weight", independent_weight),
    patterns = list(known_pattern), power = 0, hidden_variance = 1e-12,
    error_cor = c(exchangeable(3, error_cor))
  ))
  fit
}

# That prior as normal parts, with one for each combination of the independent
# component's terms.
known_parts <- function(independent_weight = 0.3) {
  shares <- matrix(known_independent$shares, 3)
  combinations <- apply(expand.grid(1:3, 1:3, 1:3), 1, function(term) {
    normal_part(
      independent_weight * prod(shares[cbind(term, 1:3)]),
      diag(c(0, known_independent$sds)[term]^2),
      known_independent$centres * (term > 1)
    )
  })
  scales <- Map(function(weight, scale) {
    normal_part(weight, scale * 2 * exchangeable(3, 0.6), known_pattern$mean)
  }, known_pattern$weights, c(0.2, 1, 5))
  null <- normal_part(0.6 - independent_weight, matrix(0, 3, 3))
  c(combinations, scales, list(null))
}

awkward_rows <- function() {
  set.seed(2)
  x <- matrix(rnorm(33, sd = 2.5), 11)
  x[cbind(c(2, 3, 3), c(1, 2, 3))] <- NA
  x[4, ] <- c(40, -3, 0)
  list(x = x, s = replace(uneven_errors(11, 3), c(5, 17), c(1e-4, 1e4)))
}

slow_means <- function(rows, error_cor, weight = 0.3) {
  bayes_conditions(c(rows, list(
    parts = known_parts(weight), error_cor = exchangeable(3, error_cor)
  )))
}

test_that("with uncorrelated errors, the means are those of Bayes's formula", {
  rows <- awkward_rows()
  found <- predict(known_fit(0), rows$x, rows$s)
  expect_equal(found$mean, c(slow_means(rows, 0)), tolerance = 1e-7)
})

test_that("with correlated errors, the patterns are exact", {
  rows <- awkward_rows()
  found <- predict(known_fit(0.6, 1e-300), rows$x, rows$s)
  expect_equal(found$mean, c(slow_means(rows, 0.6, 1e-300)), tolerance = 1e-7)
})

test_that("expectation propagation is near the sum over all combinations", {
  set.seed(3)
  made <- draw_conditions(150, known_parts(), error_cor = 0.5)
  found <- predict(known_fit(0.5), made$x, made$s)
  gaps <- (found$mean - c(bayes_conditions(made))) / found$sd
  expect_lt(sqrt(mean(gaps^2)), 0.04)
})

test_that("the log likelihood is the sum of the rows' log densities", {
  fit <- known_fit(0)
  slow <- apply(fit$observed$x, 1, function(x) {
    slow_joint_row(x, rep(1, 3), known_parts(), diag(3))$log_density
  })
  refreshed <- joint_contrasts(fit, diag(3))
  expect_equal(c(logLik(refreshed)), sum(slow), tolerance = 1e-9)
})

test_that("the sds are those that Tweedie's formula gives", {
  # The posterior variance is s^2 times the slope of the posterior mean.
  rows <- awkward_rows()
  step <- 1e-4
  moved <- function(by) {
    rows$x[, 2] <- rows$x[, 2] + by
    slow_means(rows, 0)[, 2]
  }
  slow <- rows$s[, 2] * sqrt((moved(step) - moved(-step)) / (2 * step))
  found <- predict(known_fit(0), rows$x, rows$s)[12:22, ]

  # A cell that may well be zero also has the hump of hidden variance.
  plain <- !is.na(rows$x[, 2]) & found$lfsr < 0.2
  expect_gt(sum(plain), 4)
  expect_equal(found$sd[plain], slow[plain], tolerance = 1e-5)
})

test_that("a contrast has the mean of that combination of the conditions", {
  rows <- awkward_rows()
  weights <- cbind(c(1, -1, 0), c(0.2, 0.3, 0.5))
  found <- predict(joint_contrasts(known_fit(0), weights), rows$x, rows$s)
  expect_equal(found$mean, c(slow_means(rows, 0) %*% weights), tolerance = 1e-7)
})

test_that("draws agree with every summary, for conditions and contrasts", {
  set.seed(4)
  made <- shared_changes(300, error_cor = 0.4)
  made$x[cbind(c(1, 2, 2), c(1, 1, 2))] <- NA
  fit <- ebnm_joint(made$x, made$s, error_cor = 0.4)

  combined <- joint_contrasts(fit, cbind(c(1, -1, 0), c(1, 0, 1)))
  for (each in list(fit, combined)) {
    draws <- simulate(each, 1500, seed = 1)
    cells <- fitted(each)
    expect_lt(max(abs(colMeans(draws) - cells$mean) / cells$sd), 0.13)
    expect_equal(mean(apply(draws, 2, var)), mean(cells$sd^2), tolerance = 0.02)

    signs <- pmin(colMeans(draws <= 0), colMeans(draws >= 0))
    expect_lt(max(abs(signs - cells$lfsr)), 0.06)
    between <- colMeans(draws > -1 & draws <= 0.5)
    expect_lt(max(abs(between - posterior_prob(each, -1, 0.5))), 0.06)

    upper <- quantile(each, 0.8)[, 1]
    expect_lt(max(rowMeans(t(draws) < upper)), 0.85)
    expect_gt(min(rowMeans(t(draws) <= upper)), 0.75)
  }
})

test_that("a row's draws are correlated as its contrasts say", {
  set.seed(5)
  parts <- list(normal_part(1, 4 * exchangeable(2, 0.7), 9))
  made <- draw_conditions(200, parts)
  fit <- ebnm_joint(made$x, made$s, error_cor = 0)
  draws <- simulate(fit, 500, seed = 1)
  differences <- draws[, 1:200] - draws[, 201:400]
  expect_equal(
    mean(apply(differences, 2, var)),
    mean(vcov(joint_contrasts(fit, c(1, -1)))),
    tolerance = 0.05
  )
})
