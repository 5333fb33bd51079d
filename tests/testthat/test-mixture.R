every_output <- c(
  "data", "posterior_mean", "posterior_sd", "posterior_second_moment", "lfsr",
  "fitted_g", "log_likelihood", "posterior_sampler"
)

test_that("the maximum-likelihood prior meets the optimality condition", {
  for (n in c(400, 2e4)) {
    for (s in list(rep(1, n), draw_s(n))) {
      x <- draw(n, s)
      fit <- ebnm_mixture(x, s, prior = "npmle")
      density <- exp(slow_posterior(fit$fitted_g, x, s)$log_density)
      gains <- vapply(seq(-6, 12, by = 0.1), function(atom) {
        mean(dnorm(x, atom, s) / density)
      }, 0)
      expect_lt(max(gains), 1.002)
      expect_true(fit$convergence$converged)
      expect_lt(fit$convergence$gap, 1e-4)
      expect_equal(as.double(logLik(fit)), sum(log(density)))
    }
  }
})

test_that("two observations have the known maximum-likelihood prior", {
  # One atom at the midpoint, unless they are more than 2 s apart.
  prior <- ebnm_mixture(c(-0.9, 0.9), prior = "npmle")$fitted_g
  expect_within(prior$mean, 0, 1e-3)
  prior <- ebnm_mixture(c(-2, 2), prior = "npmle")$fitted_g
  atom <- uniroot(function(a) a - 2 * tanh(2 * a), c(1, 2), tol = 1e-9)$root
  expect_within(prior$mean, c(-atom, atom), 1e-3)
})

test_that("the likelihood is never below that of the start", {
  x <- draw(500)
  best <- ebnm_mixture(x, prior = "npmle")
  starts <- list(
    best, ebnm_mixture(x), normal_mixture(1, 1e6), normal_mixture(1, 0, 3)
  )
  for (start in starts) {
    fit <- ebnm_mixture(x, prior = "npmle", g_init = start)
    fixed <- ebnm_mixture(x, g_init = start, fix_g = TRUE)
    expect_gte(logLik(fit), logLik(fixed))
    expect_within(logLik(fit), logLik(best), 1e-4)
  }
})

test_that("the averaged prior beats the maximum-likelihood one", {
  set.seed(1)
  sparse <- sparse_means(500, 25, function(k) 3 * rexp(k))
  for (mu in list(rlogis(500), sparse)) {
    risks <- simulate_risk(mu, estimators[c("auto", "npmle")], 15, seed = 1)
    expect_lt(risks$regret[1], 0.7 * risks$regret[2])
  }
})

test_that("intervals from the averaged prior cover", {
  set.seed(1)
  covered <- replicate(10, {
    mu <- rnorm(500)
    ends <- confint(ebnm_mixture(rnorm(500, mu)), level = 0.9)
    mean(ends[, 1] <= mu & mu <= ends[, 2])
  })
  expect_within(mean(covered), 0.9, 0.05)
})

test_that("data far wider than their errors are left nearly alone", {
  set.seed(1)
  for (spread in c(30, 1e3, 1e6)) {
    mu <- rnorm(2000, sd = spread)
    x <- rnorm(2000, mu)
    fit <- ebnm_mixture(x)
    expect_lt(sum((coef(fit) - mu)^2), 1.02 * sum((x - mu)^2))
    expect_within(median(fitted(fit)$sd), 1, 0.05)
  }
})

test_that("only what is asked for is returned", {
  x <- draw(50)
  fields <- c(
    "data", rep("posterior", 4), "fitted_g", "log_likelihood",
    "posterior_sampler"
  )
  whole <- ebnm_mixture(x, output = every_output)
  expect_named(whole$posterior, c("mean", "sd", "second_moment", "lfsr"))
  expect_identical(whole$data, data.frame(x = x, s = 1))
  expect_s3_class(whole, c("ebnm_mixture", "ebnm", "list"))
  for (k in seq_along(every_output)) {
    fit <- ebnm_mixture(x, output = every_output[k])
    expect_identical(intersect(fields, names(fit)), fields[k])
    expect_equal(coef(fit), coef(whole))
    expect_equal(vcov(fit), whole$posterior$sd^2)
    expect_equal(logLik(fit), whole$log_likelihood)
  }
  expect_identical(dim(whole$posterior_sampler(nsamp = 3)), c(3L, 50L))
})

test_that("a fixed prior is returned identical, and needs no usable row", {
  ours <- normal_mixture(c(1, 2), c(0, 1), c(0, 2))
  theirs <- structure(
    list(pi = c(1, 2) / 3, mean = c(0, 1), sd = c(0, 2)),
    class = "normalmix"
  )
  for (prior in list(ours, theirs)) {
    fit <- ebnm_mixture(c(3, 5), c(0, Inf), g_init = prior, fix_g = TRUE)
    expect_identical(fit$fitted_g, prior)
    expect_equal(coef(fit), c(3, 2 / 3))
    expect_equal(fitted(fit)$sd, c(0, sqrt(10 / 3 - 4 / 9)))
    expect_equal(as.double(logLik(fit)), 0)
    expect_output(print(summary(fit)), "as given")
    again <- ebnm_mixture(1, g_init = fit, fix_g = TRUE)
    expect_identical(again$fitted_g, prior)
  }
})

test_that("bad options are refused", {
  expect_refusal(ebnm_mixture(1:3, prior = "flat"), "`prior` must be one of")
  expect_refusal(ebnm_mixture(1:3, output = "mean"), "`output`.*not \"mean\"")
  expect_refusal(ebnm_mixture(1:3, fix_g = TRUE), "needs a prior")
  expect_refusal(ebnm_mixture(1:3, g_init = ebnm_kernel(1:3)), "`g_init` must")
  broken <- structure(list(pi = -1, mean = 0, sd = 1), class = "normalmix")
  expect_refusal(ebnm_mixture(1:3, g_init = broken), "not a valid prior")
})

test_that("ebnm accepts the function, and finds no better prior", {
  skip_if_not_installed("ebnm")
  for (s in list(1, draw_s(300))) {
    x <- draw(300, s)
    expect_message(ebnm::ebnm_check_fn(ebnm_mixture, x, s), "passed")
    theirs <- ebnm::ebnm_npmle(x, s)
    expect_gte(logLik(estimators$npmle(x, s)), logLik(theirs) - 0.01)
  }
  theirs <- ebnm::ebnm_point_normal(x, s)
  ours <- ebnm_mixture(x, s, g_init = theirs, fix_g = TRUE)
  expect_equal(fitted(ours)[c("mean", "sd")], fitted(theirs))
})

test_that("every method that ebnm defines has one of ours before it", {
  skip_if_not_installed("ebnm")
  defined <- function(package, class) {
    methods <- getNamespaceInfo(package, "S3methods")
    unlist(methods[unlist(methods[, 2]) == class, 1])
  }
  expect_length(
    setdiff(defined("ebnm", "ebnm"), defined("ebkernel", "ebkernel_fit")), 0
  )
  exported <- c(getNamespaceExports("ebnm"), getNamespaceExports("ashr"))
  expect_length(intersect(getNamespaceExports("ebkernel"), exported), 0)
})

test_that("flashier recovers a low-rank matrix with it", {
  skip_on_cran()
  skip_if_not_installed("flashier")
  set.seed(1)
  loadings <- matrix(rnorm(200) * rbinom(200, 1, 0.4), 100)
  truth <- 2 * loadings %*% matrix(rnorm(120), 2)
  noisy <- truth + rnorm(6000)
  noisy[1, -1] <- NA
    solver <- function(prior) {
    function(x, s, g_init, fix_g, output) {
      ebnm_mixture(
        x, s,
        prior = prior, g_init = g_init, fix_g = fix_g, output = output
      )
    }
  }
  factorise <- function(data, prior) {
    flashier::flash(
      data,
      ebnm_fn = solver(prior), greedy_Kmax = 2, backfit = TRUE, verbose = 0
    )
  }
  for (prior in c("auto", "npmle")) {
    expect_silent(fit <- factorise(noisy, prior))
    expect_equal(fit$n_factors, 2)
    expect_lt(mean((fitted(fit) - truth)[-1, ]^2), 0.1)
  }
  truth <- 2 * abs(loadings) %*% matrix(rexp(120) * rbinom(120, 1, 0.5), 2)
  fit <- factorise(truth + rnorm(6000), "nonnegative")
  expect_gte(min(fit$L_pm, fit$F_pm), 0)
  expect_lt(mean((fitted(fit) - truth)^2), 0.1)
})

test_that("ashr and ebnm take the fitted prior", {
  skip_if_not_installed("ebnm")
  x <- draw(300)
  fit <- ebnm_mixture(x)
  ash <- ashr::ash(x, 1, g = fit$fitted_g, fixg = TRUE)
  expect_equal(ashr::get_pm(ash), coef(fit))
  theirs <- ebnm::ebnm_npmle(x, 1, g_init = fit$fitted_g, fix_g = TRUE)
  expect_equal(unname(coef(theirs)), coef(fit))
})

test_that("a symmetric prior neither flips nor grows an estimate", {
  for (s in list(1, draw_s(500))) {
    x <- draw(500, s) * s
    fit <- unchecked(ebnm_mixture(x, s, prior = "symmetric"))
    expect_true(all(coef(fit) * x >= 0 & abs(coef(fit)) <= abs(x)))
    expect_equal(predict(fit, -x, s)$mean, -coef(fit))
  }
  expect_match(summary(fit)$notes[["constraint"]], "contradict the symmetric")
  honest <- ebnm_mixture(rnorm(500, rt(500, 3)), prior = "symmetric")
  expect_length(summary(honest)$notes, 0)
})

test_that("a non-negative prior has no mass below zero", {
  set.seed(1)
  mu <- rbinom(1000, 1, 0.3) * rexp(1000, 0.5)
  x <- rnorm(1000, mu)
  fit <- ebnm_mixture(x, prior = "nonnegative")
  expect_lt(slow_cdf(fit$fitted_g, -1e-9), 1e-8)
  expect_gte(min(confint(fit), predict(fit, c(-50, -1e6))$mean), 0)
  expect_lt(squared_error(fit, mu), 1.02 * squared_error(ebnm_mixture(x), mu))
  expect_length(summary(fit)$notes, 0)
  mirrored <- ebnm_mixture(-x, prior = "nonnegative")
  expect_match(summary(mirrored)$notes[["constraint"]], "contradict")
})

test_that("a maximum-likelihood prior is one that flashier passes on", {
  skip_if_not_installed("flashier")
  x <- draw(300)
  fit <- ebnm_mixture(x, prior = "npmle", output = solver_outputs)
  expect_true(flashier:::warmstart.sanity.check(fit$fitted_g, x, 1))
})

test_that("the print-out says when a call was taken for a step of a solver", {
  x <- draw(100)
  output <- c(
    "posterior_mean", "posterior_second_moment", "fitted_g", "log_likelihood"
  )
  printed <- function(fit) paste(capture.output(fit), collapse = " ")
  expect_match(printed(ebnm_mixture(x, output = output)), "flashier")

  usual <- ebnm_mixture(x, output = c(output, "data"))
  expect_no_match(printed(usual), "flashier")
  expect_identical(coef(usual), coef(ebnm_mixture(x)))
})
