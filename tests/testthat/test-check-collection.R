# Tables that no model here fits get a warning that names the cause.

test_that("plain means of bounded records point to from_means()", {
  set.seed(1)
  for (name in c("Revenue", "Stars", "Failures")) {
    units <- means_of(make_records(record_families[[name]], 300, 5, 0.4, 1))
    expect_warning(
      ebnm_mixture(units$mean, units$sd / sqrt(units$n), df = units$n - 1),
      "from_means",
      class = "ebkernel_unit_means"
    )
  }
})

test_that("counts without their zeros are noticed", {
  set.seed(1)
  size <- ceiling(rlnorm(3000, 2.5, 1))
  events <- rbinom(3000, size, rbeta(3000, 4, 80))
  kinds_for <- function(at) {
    c(
      warnings_from(ebnm_mixture(from_counts(events[at], size[at]))),
      warnings_from(ebnm_mixture(from_counts(events[at], exposure = size[at])))
    )
  }
  expect_identical(kinds_for(events > 0), rep("zeros_left_out", 2))
  expect_length(kinds_for(TRUE), 0)
})

test_that("tests that stopped at significance are noticed", {
  set.seed(3)
  mu <- rbinom(1000, 1, 0.3) * rnorm(1000, sd = 0.5)
  sd <- runif(1000, 0.5, 1.5)
  sums <- t(apply(matrix(rnorm(14000, mu, sd), 1000), 1, cumsum))
  significant <- abs(sums) > 1.96 * outer(sd, sqrt(1:14))

  kinds_for <- function(day) {
    warnings_from(ebnm_mixture(sums[cbind(1:1000, day)] / day, sd / sqrt(day)))
  }
  stopping_day <- max.col(cbind(significant[, -14], TRUE), "first")
  expect_identical(kinds_for(stopping_day), "stopped")
  expect_length(kinds_for(sample(14, 1000, TRUE)), 0)
})

test_that("p-values from another test are noticed", {
  set.seed(1)
  z <- matrix(rnorm(4000, rbinom(4000, 1, 0.1) * rnorm(4000, sd = 4)), 2000)
  kinds_for <- function(squares, df) {
    p <- pchisq(squares, df, lower.tail = FALSE)
    warnings_from(ebnm_mixture(from_p(z[, 1] * rlnorm(2000), p)))
  }
  expect_identical(kinds_for(rowSums(z^2), 2), "p_values")
  expect_length(kinds_for(z[, 1]^2, 1), 0)
})

test_that("money is not taken for counts, nor for values without signs", {
  set.seed(3)
  years <- round(rlnorm(400, 5, 1.3)) + 5
  rate <- rgamma(400, 12, 150)
  claims <- rpois(400, years * rate)
  loss <- rgamma(400, 0.7 * claims, 0.7 / 3000)

  kinds_for <- function(events) {
    warnings_from(ebnm_mixture(from_counts(events, exposure = years)))
  }
  expect_identical(kinds_for(loss), "amounts")
  expect_identical(kinds_for(round(loss)), "amounts")
  expect_length(kinds_for(rpois(400, 3000 * years * rate)), 0)

  s <- 3000 * sqrt(rate * (1 + 1 / 0.7) / years)
  expect_false("unsigned" %in% warnings_from(ebnm_mixture(loss / years, s)))
})

test_that("raw records are not taken for z-scores", {
  set.seed(1)
  g <- gl(50, 10)
  z <- rnorm(500, rnorm(50, sd = 3)[g])
  expect_silent(ebnm_mixture(z ~ g))
  expect_silent(ebnm_mixture(10 * z ~ g, s = 1))
  for (y in list(10 * z, z / 10, round(z))) {
    kinds <- warnings_from(ebnm_mixture(y ~ g))
    expect_true("raw_records" %in% kinds)
  }
  expect_refusal(ebnm_mixture(z ~ (1 | g)), "from_records")
})
