# Some of these rates have no events, and so a standard error of zero.
warnings_for_rates <- function() {
  trials <- round(rlnorm(2000, log(500), 0.8))
  x <- rbinom(2000, trials, rbeta(2000, 4, 96)) / trials
  warnings_from(ebnm_mixture(x, sqrt(x * (1 - x) / trials)))
}

test_that("tables that look like something else get a warning or a note", {
  set.seed(1)
  people <- round(rlnorm(3000, log(3e4), 1.1))
  cases <- rpois(3000, people * rgamma(3000, 25, 25 / 2e-4))
  expect_identical(
    warnings_from(ebnm_mixture(cases / people, sqrt(cases) / people)), "counts"
  )
  s <- rlnorm(1e4, log(0.1), 0.5)
  logs <- rnorm(1e4, rbinom(1e4, 1, 0.1) * rnorm(1e4, 0, 0.3), s)
  expect_identical(warnings_from(ebnm_mixture(exp(logs), s)), "ratios")
  expect_match(
    summary(ebnm_mixture(logs, s^2))$notes, "not variances", all = FALSE
  )
  expect_false("selected" %in% warnings_for_rates())
})

test_that("rates with no events are not taken for selected rows", {
  for (seed in c(1, 9, 16, 22)) {
    set.seed(seed)
    expect_identical(warnings_for_rates(), "counts")
  }
})

test_that("slips in a call are named", {
  d <- data.frame(x = draw(40), se = draw_s(40), z = 1:40, k = 0:3, n = 9)
  expect_identical(warnings_from(ebnm_mixture(x, data = d)), "unused_s")
  kinds <- warnings_from(ebnm_mixture(d$x, 1, df = d$DF))
  expect_identical(kinds, "null_argument")
  pooled <- warnings_from(ebnm_mixture(cbind(k, n - k) ~ 1, data = d))
  expect_true("counts" %in% pooled)
  expect_refusal(ebnm_mixture(d$x, d$SE), "`d\\$SE` names no column")
  expect_refusal(ebnm_mixture(d, x, se), "as `data`")
  fit <- ebnm_mixture(x, se, data = d)
  expect_refusal(oracle_risk(fit), "That is a fit")
  expect_refusal(predict(fit, d["x"]), "the column `se`")
  expect_equal(coef(update(fit, ~z)), coef(ebnm_mixture(x ~ z, se, data = d)))
  attr(d, "groups") <- data.frame(k = 0:3, .rows = 0)
  expect_output(print(ebnm_mixture(x, se, data = d)), "grouped by k")
  expect_warning(
    bayes_rule(ebnm_mixture(d$x + d$z, covariates = d$z)$fitted_g), "predict",
    class = "ebkernel_average_row"
  )
})

test_that("rows are matched by name, and a matrix names its elements", {
  skip_if_not_installed("generics")
  x <- setNames(draw(50), paste0("g", 1:50))
  fit <- ebnm_mixture(x)
  sorted <- generics::augment(fit, data.frame(x)[50:1, , drop = FALSE])
  expect_equal(sorted$.fitted, rev(unname(coef(fit))))
  ratios <- generics::tidy(fit, exponentiate = TRUE)
  expect_equal(ratios$estimate, exp(unname(coef(fit))))
  cells <- matrix(x, 25, dimnames = list(names(x)[1:25], c("a", "b")))
  fit <- ebnm_mixture(cells, df = c(5, 9))
  expect_identical(rownames(confint(fit))[27], "g2:b")
  found <- discoveries(fit, 1)
  expect_identical(found$name[found$row == 27], "g2:b")
  each <- ebnm_mixture(cells, df = rep(c(5, 9), each = 25))
  expect_identical(coef(fit), coef(each))
})

test_that("a saved formula fit does not hold the frame that made it", {
  make <- function() {
    large <- numeric(1e6)
    power <- length(large) / 5e5
    ebnm_mixture(x ~ I(z^power), data = data.frame(x = draw(50), z = 1:50))
  }
  fit <- make()
  expect_lt(length(serialize(fit, NULL)), 1e5)
  again <- predict(fit, data.frame(x = draw(50), z = 1:50))
  expect_equal(again$mean, coef(fit))
})
