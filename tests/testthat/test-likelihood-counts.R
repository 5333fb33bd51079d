# The posterior of one count by integrate(), under a mixture for its log odds or
# log rate: the log marginal, the rate's mean and sd, and its chance below `at`.
slow_count <- function(prior, k, n, binomial, at) {
  rate <- if (binomial) plogis else exp
  log_likelihood <- function(y) {
    if (!binomial) {
      return(dpois(k, n * exp(y), log = TRUE))
    }
    dbinom(min(k, n - k), n, plogis(if (k > n / 2) -y else y), log = TRUE)
  }
  cut <- if (binomial) qlogis(at) else log(at)
  parts <- Map(function(weight, centre, sd) {
    height <- function(y) log_likelihood(y) + dnorm(y, centre, sd, log = TRUE)
    top <- optimize(height, c(-60, 30), maximum = TRUE, tol = 1e-10)
    reach <- function(side) {
      fall <- function(by) max(height(top$maximum + side * by), -1e300)
      uniroot(\(by) fall(by) - top$objective + 40, c(0, 200), tol = 1e-12)$root
    }
    ends <- top$maximum + c(-reach(-1), reach(1))
    area <- function(of, to = ends[2]) {
      integrand <- function(y) of(y) * exp(height(y) - top$objective)
      if (to <= ends[1]) 0 else integrate(
        integrand, ends[1], min(to, ends[2]),
        rel.tol = 1e-8, abs.tol = 0, stop.on.error = FALSE
      )$value
    }
    mass <- area(function(y) 1)
    mean <- area(rate) / mass
    c(
      log(weight * mass) + top$objective, mean,
      area(\(y) (rate(y) - mean)^2) / mass, area(function(y) 1, cut) / mass
    )
  }, prior$weight, prior$mean, pmax(prior$sd, 1e-6))
  parts <- do.call(rbind, parts)
  share <- exp(parts[, 1] - max(parts[, 1]))
  marginal <- max(parts[, 1]) + log(sum(share))
  share <- share / sum(share)
  mean <- sum(share * parts[, 2])
  variance <- sum(share * (parts[, 3] + (parts[, 2] - mean)^2))
  c(marginal, mean, sqrt(variance), sum(share * parts[, 4]))
}

test_that("a count's posterior is that of its own likelihood", {
  set.seed(1)
  cases <- rbind(
    cbind(0:1, 1), cbind(c(0, 1, 5, 25, 30), 30), cbind(c(0, 3, 5e3), 1e4),
    cbind(c(0, 1, 2e7, 1e9 - 2, 1e9), 1e9)
  )
  for (binomial in c(TRUE, FALSE)) {
    rates <- rbeta(400, 1, 60) * rep(c(1, 8), c(380, 20))
    table <- counts_at(pmin(rates, 1), rep(c(40, 300), 200), binomial)
    fitted <- fit_counts(table, by_s = FALSE)
    table[c("events", "size")] <- list(cases[, 1], cases[, 2])
    fit <- fit_counts(table, g_init = fitted, fix_g = TRUE)
    upper <- confint(fit, level = 0.9)[, 2]
    slow <- mapply(
      slow_count, list(fitted$prior), cases[, 1], cases[, 2], binomial, upper
    )
    expect_within(coef(fit), slow[2, ], 5e-3 * slow[3, ])
    expect_within(sqrt(vcov(fit)), slow[3, ], 0.01 * slow[3, ])
    expect_within(slow[4, ], rep(0.95, nrow(cases)), 2e-3)
    expect_within(c(logLik(fit)), sum(slow[1, ]), 0.01)
  }
})

test_that("a few far rows get a part of their own, and are listed", {
  set.seed(1)
  fit <- ebnm_mixture(from_counts(c(25, rbinom(1999, 30, 0.001)), 30))
  expect_within(c(confint(fit, 1)), c(binom.test(25, 30)$conf.int), 0.04)
  expect_identical(discoveries(fit)$row, 1L)
  rate <- c(rep(0.5, 12), rbeta(4988, 0.3, 300))
  fit <- fit_counts(counts_at(rate, 5 + rpois(5000, 20), TRUE))
  expect_within(mean(coef(fit)[1:12]), 0.5, 0.07)
  expect_true(all(1:12 %in% discoveries(fit)$row))
  for (prior in c("auto", "npmle")) {
    table <- from_counts(c(30, rpois(1999, 2)), exposure = 2)
    expect_gt(confint(ebnm_mixture(table, prior = prior))[1, 2], 15)
  }
})

test_that("random tables of counts gain on the raw rates, and are covered", {
  for (seed in 1:8) {
    set.seed(seed)
    table <- draw_counts()
    expect_silent(fit <- fit_counts(table))
    raw <- mean((table$events / table$size - table$rate)^2)
    expect_lt(squared_error(fit, table$rate), 1.1 * raw)
    expect_gt(coverage(fit, table$rate), 0.8)
  }
})

test_that("counts may be permuted, and events swapped with non-events", {
  set.seed(1)
  trials <- 1 + rpois(300, 30)
  events <- rbinom(300, trials, rbeta(300, 2, 9))
  fit <- ebnm_mixture(from_counts(events, trials))
  swapped <- ebnm_mixture(from_counts(rev(trials - events), rev(trials)))
  expect_within(1 - rev(coef(swapped)), coef(fit), 0.02 * sqrt(vcov(fit)))
  hours <- ebnm_mixture(from_counts(events, exposure = trials))
  days <- ebnm_mixture(from_counts(rev(events), exposure = rev(trials) / 24))
  expect_equal(rev(coef(days)) / 24, coef(hours), tolerance = 1e-3)
})

test_that("covariates and offsets act as in a generalised linear model", {
  skip_if_not_installed("MASS")
  set.seed(1)
  rows <- data.frame(z = rnorm(2000), e = rlnorm(2000, 1, 1))
  rows$k <- with(rows, rpois(2000, e * exp(0.8 * z) * rgamma(2000, 8, 8)))
  fit <- ebnm_mixture(from_counts(k, exposure = e) ~ z, data = rows)
  peer <- MASS::glm.nb(k ~ z + offset(log(e)), rows)
  table <- summary(fit)$coefficients
  expect_identical(table$term, c("(Intercept)", "z"))
  expect_within(unlist(table[2, 1:2]), coef(summary(peer))[2, 1:2], 0.003)
  expect_within(c(logLik(fit)), c(logLik(peer)), 2)
  expect_output(print(summary(fit)), "Coefficients, in log rate")
  ratios <- tidy.ebkernel_fit(
    fit, component = "coefficients", exponentiate = TRUE
  )
  expect_equal(ratios$estimate, exp(table$estimate))
  expect_identical(ratios$scale[1:2], c("rate", "rate ratio"))
  expect_equal(tidy.ebkernel_fit(fit, exponentiate = TRUE)$estimate, coef(fit))
  for (prior in c("auto", "npmle")) {
    plain <- update(fit, prior = prior, by_s = FALSE)
    offset <- update(plain, from_counts(k, exposure = 1) ~ z + offset(log(e)))
    expect_equal(coef(offset) / rows$e, coef(plain), tolerance = 1e-3)
    expect_equal(predict(offset, rows[3:4, ])$mean, coef(offset)[3:4])
  }
})

test_each("an offset is a known part of each estimate", {
  rows <- data.frame(x = draw(200), known = 1:200, z = runif(200))
  rows$known[1] <- NA
  rows$x[1:2] <- NA
  for (terms in list(x ~ 1, x ~ z)) {
    plain <- do.call(estimate, list(terms, data = rows))
    terms <- update(terms, x + known ~ . + offset(known))
    fit <- do.call(estimate, list(terms, data = rows))
    expect_equal(coef(fit) - rows$known, coef(plain), tolerance = 1e-4)
    new <- predict(fit, rows)$mean
    expect_equal(new[-2], coef(fit)[-2], tolerance = 1e-6)
    expect_within(new[2] - 2, mean(coef(plain), na.rm = TRUE), 0.5)
  }
})

test_that("a row with no exposure gets the prior, and one with no offset NA", {
  set.seed(1)
  rows <- data.frame(k = c(0, rpois(200, 8)), e = c(0, rep(2, 200)), w = 0)
  rows$w[2] <- NA
  fit <- ebnm_mixture(from_counts(k, exposure = e) ~ offset(w), data = rows)
  expect_within(quantile(fit, 0.5)[1], 4, 0.3)
  expect_identical(is.na(coef(fit)), 1:201 == 2)
  expect_within(summary(fit)$prior_mean, 4, 0.3)
})

test_that("a level with no events keeps a finite coefficient", {
  set.seed(1)
  group <- gl(3, 40)
  events <- rbinom(120, 20, c(0.1, 0.2, 0)[group])
  fit <- ebnm_mixture(from_counts(events, 20) ~ group)
  expect_within(summary(fit)$coefficients$estimate[3], -5.5, 2)
  expect_lt(max(confint(fit)[group == 3, ]), 0.02)
})

test_that("discoveries among rates differ from the typical rate", {
  set.seed(1)
  expected <- rlnorm(200, 2, 1)
  equal <- ebnm_mixture(from_counts(rpois(200, expected), exposure = expected))
  expect_identical(nrow(discoveries(equal)), 0L)
  z <- rnorm(1000)
  change <- rep(c(1, 3, 1 / 3), c(900, 50, 50))
  rate <- exp(z) * change
  fit <- fit_counts(counts_at(rate, rep(100, 1000), FALSE, z))
  found <- discoveries(fit)
  expect_within(found$typical / exp(z[found$row]), rep(1, nrow(found)), 0.03)
  right <- sign(found$mean - found$typical) == sign(change[found$row] - 1)
  expect_gt(sum(right), 90)
  expect_gt(mean(right), 0.9)
  expect_equal(found$lfsr, fitted(fit)$lfsr[found$row])
  above <- discoveries(fit, beyond = 3)
  both <- discoveries(fit, beyond = 3, side = "both")
  expect_gt(mean(rate[above$row] > 3), 0.9)
  expect_gt(sum(both$mean < 3), 700)
  blank <- predict(equal, from_counts(0, exposure = 1e6))
  expect_lt(blank$lfsr, 1e-6)
})

test_that("counts that are not what they should be get a warning", {
  set.seed(1)
  people <- rlnorm(2000, 2.3, 0.6)
  cases <- rpois(2000, people * rgamma(2000, 5, 5))
  for (estimate in c(ebnm_mixture, ebnm_kernel)) {
    shown <- from_counts(replace(cases, cases < 10, NA), exposure = people)
    expect_identical(warnings_from(estimate(shown)), "suppressed")
    shares <- from_counts(rbinom(500, 80, 0.3) / 80, 80)
    expect_true("counts" %in% warnings_from(estimate(shares)))
  }
  table <- from_counts(cases, exposure = people)
  expect_identical(
    warnings_from(ebnm_mixture(table, prior = "symmetric")), "unused_prior"
  )
  expect_refusal(from_counts(c(3, 1), c(2.2, 0.7)), "as `exposure`")
})

test_that("a good model of counts looks good", {
  set.seed(1)
  trials <- 20 + rpois(300, 80)
  table <- from_counts(rbinom(300, trials, rbeta(300, 3, 147)), trials)
  for (fit in list(ebnm_mixture(table), ebnm_mixture(ebnm_sketch(table)))) {
    panels <- plot_panels(fit, c("calibration", "density", "funnel"))
    marks <- lapply(panels$calibration$marks, `[[`, "data")
    bars <- marks[[2]]$y2
    expect_true(all(bars >= marks[[1]]$y, bars <= marks[[1]]$y2))
    expect_equal(sum(panels$density$marks[[1]]$data$y2^2), 300)
    expect_within(sum(panels$density$marks[[2]]$data$y^2), 300, 1e-6)
    expect_within(panels$funnel$marks[[7]]$data$y[1]^2, 0.018, 0.003)
  }
})

test_that("a funnel's limits hold their share of values that are all alike", {
  set.seed(1)
  s <- draw_s(3000)
  size <- round(100 / s^2)
  fits <- list(
    ebnm_kernel(rnorm(3000, 0, s), s),
    ebnm_mixture(from_counts(rbinom(3000, size, 0.2), size))
  )
  for (fit in fits) {
    marks <- lapply(plot_panels(fit, "funnel")[[1]]$marks, `[[`, "data")
    limit <- function(k) approx(marks[[k]]$x, marks[[k]]$y, marks[[1]]$x)$y
    inside <- marks[[1]]$y > limit(3) & marks[[1]]$y < limit(4)
    expect_within(mean(inside), 0.95, 0.015)
  }
})

test_that("a long table of counts gets the answers of a short one", {
  set.seed(1)
  for (binomial in c(TRUE, FALSE)) {
    size <- if (binomial) sample(40, 2e4, TRUE) else rlnorm(2e4, 1, 0.3)
    table <- counts_at(rbeta(2e4, 3, 4), size, binomial)
    table$events[1] <- NA
    answers <- function(fit) as.matrix(fit$posterior)[-1, ]
    short <- fit_counts(table, by_s = FALSE)
    with_size("table", 100, {
      long <- fit_counts(table, by_s = FALSE)
      expect_within(answers(long), answers(short), 2e-3 * answers(short)[, 2])
    })
    expect_false(identical(coef(long), coef(short)))
    expect_identical(coef(long)[1], NA_real_)
    expect_within(c(logLik(long)), c(logLik(short)), 0.05)
  }
})

test_that("a long table is known as Poisson by any of its rows", {
  set.seed(1)
  events <- rpois(4e4, rgamma(4e4, 2))
  events[seq(1, 4e4, by = 41)] <- NA
  fit <- ebnm_mixture(from_counts(events, exposure = 1))
  alone <- predict(fit, from_counts(events[2:40], exposure = 1))
  expect_within(coef(fit)[2:40], alone$mean, 0.01 * alone$sd)
})

test_that("a given prior of counts is summarised as rates", {
  set.seed(1)
  table <- from_counts(rpois(500, 40 * rgamma(500, 9, 30)), exposure = 40)
  found <- summary(
    ebnm_mixture(table, g_init = ebnm_mixture(table), fix_g = TRUE)
  )
  expect_within(c(found$prior_mean, found$prior_sd), c(0.3, 0.1), 0.02)
})

test_that("the kernel rule gives a row with no trials the mean estimate", {
  set.seed(1)
  events <- c(0, rbinom(200, 50, 0.3))
  size <- c(0, rep(50, 200))
  tables <- list(
    from_counts(events, size), from_counts(events, exposure = size)
  )
  for (table in tables) expect_within(coef(ebnm_kernel(table))[1], 0.3, 0.02)
})
