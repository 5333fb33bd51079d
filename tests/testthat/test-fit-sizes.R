# Both sides of each size at which a fit changes its path, on the same data.

test_that("a lower size changes the path, but hardly the estimates", {
  s <- draw_s(3000)
  z <- rnorm(3000)
  x <- draw(3000, s) + z + 2 * log(s)
  # A sketch is used only if it has under a quarter as many bins as rows.
  long <- draw(3e4)
  fits <- list(
    kernel = function() ebnm_kernel(x), raw = function() ebnm_mixture(long),
    table = function() fixed_fit(x),
    search = function() ebnm_mixture(x, s, covariates = z),
    screen = function() ebnm_mixture(x, s, covariates = z),
    fit = function() ebnm_kernel(x, s, covariates = z)
  )
  limits <- c(1e-6, 1e-3, 1e-8, 0.1, 0.1, 0.02)
  for (k in seq_along(fits)) {
    sides <- lapply(c(1000, 1e6), function(rows) {
      with_size(names(fits)[k], rows, coef(fits[[k]]()))
    })
    expect_false(identical(sides[[1]], sides[[2]]), label = names(fits)[k])
    expect_lt(sqrt(mean((sides[[1]] - sides[[2]])^2)), limits[k])
  }
})

test_that("a surface in x and s gives Bayes's formula, under t errors too", {
  # A cell is tabulated only if it holds some hundreds of rows.
  set.seed(1)
  s <- runif(1.5e5, 1, 1.15)
  x <- rnorm(1.5e5, rbinom(1.5e5, 1, 0.3) * rnorm(1.5e5, 2 + 20 * log(s)), s)
  priors <- list(
    ebnm_mixture(x[1:3000], s[1:3000], by_s = TRUE)$fitted_g, spiky
  )
  for (k in 1:2) {
    sides <- lapply(c(1000, 1e6), function(rows) {
      with_size("surface", rows, ebnm_mixture(
        x, s,
        df = c(Inf, 6)[k], g_init = priors[[k]], fix_g = TRUE
      ))
    })
    # A polynomial's last digits differ from the formula's.
    expect_gt(mean(coef(sides[[1]]) != coef(sides[[2]])), 0.3)
    expect_within(
      unlist(sides[[1]]$posterior), unlist(sides[[2]]$posterior),
      c(1e-6, 1e-4)[k]
    )
    expect_within(logLik(sides[[1]]), logLik(sides[[2]]), 0.1)
  }
  slow <- sapply(1:20, function(i) slow_t_posterior(spiky, x[i], s[i], 6))
  expect_within(coef(sides[[1]])[1:20], slow["mean", ], 3e-3)
})

test_that("a sample keeps a rare level, whichever level that is", {
  set.seed(6)
  n <- 1.5e5
  rare <- sample(n, 8)
  x <- rnorm(n, 3 * (1:n %in% rare), 1.05)
  for (level in c("a", "d")) {
    g <- factor(replace(sample(c("b", "c"), n, TRUE), rare, level))
    exact <- coef(summary(lm(x ~ g)))
    for (estimate in c(ebnm_kernel, ebnm_mixture)) {
      table <- summary(estimate(x ~ g))$coefficients[1:3, ]
      expect_within(table$estimate, exact[, 1], 0.2 * exact[, 2])
      expect_within(table$std.error, exact[, 2], 0.1 * exact[, 2])
    }
  }
})

test_that("a sample does not depend on the order of the rows", {
  s <- draw_s(2e4)
  x <- rnorm(2e4, 0.1 * log(s), s + 0.3)
  shuffle <- sample(2e4)
  for (digits in c(15, 1)) {
    x <- round(x, digits)
    s <- round(s, digits)
    with_size("fit", 1e4, expect_within(
      coef(ebnm_mixture(x[shuffle], s[shuffle])),
      coef(ebnm_mixture(x, s))[shuffle], 1e-3
    ))
  }
})

test_that("the regression's own error reaches the intervals of \"npmle\"", {
  set.seed(1)
  g <- gl(300, 3)
  covered <- replicate(5, {
    mu <- rnorm(300, sd = 0.5)[g] + rnorm(900, sd = 0.2)
    coverage(ebnm_mixture(rnorm(900, mu), covariates = g, prior = "npmle"), mu)
  })
  expect_within(mean(covered), 0.9, 0.04)
})

test_that("an uncertain regression leaves no row wider than its own error", {
  set.seed(1)
  z <- rnorm(40)
  fit <- ebnm_mixture(z + rnorm(40), 0.001, covariates = z, prior = "npmle")
  # A row that two atoms could explain is a little wider.
  expect_within(fitted(fit)$sd, rep(0.001, 40), 0.0005)
})
