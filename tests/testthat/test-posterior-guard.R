# The guard that `null = "cautious"` puts on lists.

# The rows of the unguarded list that pass at 10% by their p-values, on the
# side that they claim.
guarded_rows <- function(bold, p, side = sign(bold$x)) {
  bold$row[p.adjust(p, "BH")[bold$row] <= 0.1 & side == sign(bold$mean)]
}

test_that("a cautious fit has the theoretical posterior, and a shorter list", {
  s <- draw_s(3000)
  x <- rnorm(3000, rnorm(3000, 0.7, 1.2), s)
  x[1:3] <- NA
  fit <- ebnm_mixture(x, s)
  bold <- ebnm_mixture(x, s, null = "theoretical")
  expect_identical(fitted(fit), fitted(bold))
  expect_identical(confint(fit), confint(bold))
  p <- 2 * pnorm(-abs(x / s))
  expect_identical(discoveries(fit)$row, guarded_rows(discoveries(bold), p))
  lengths <- vapply(list(fit, bold), function(f) nrow(discoveries(f)), 0)
  expect_lt(lengths[1], 0.8 * lengths[2])
  expect_equal(summary(fit)$discoveries, lengths[1])
  expect_output(print(fit), paste0(
    whole(lengths[1]), " discoveries, or\\s", whole(lengths[2]),
    "\\s+with\\s+null = \"theoretical\""
  ))

  expect_identical(
    discoveries(fit, side = "above")$row,
    guarded_rows(discoveries(bold, side = "above"), pnorm(-x / s))
  )
  expect_identical(
    discoveries(fit, beyond = 0.3)$row,
    guarded_rows(
      discoveries(bold, beyond = 0.3),
      pnorm((0.3 - abs(x)) / s) + pnorm((-0.3 - abs(x)) / s)
    )
  )
  expect_identical(nrow(discoveries(fit, 1)), 2997L)
  sketched <- summary(ebnm_mixture(ebnm_sketch(x[1:3000] / s)))$discoveries
  expect_within(sketched / summary(ebnm_mixture(x / s))$discoveries, 1, 0.01)
})

test_that("the guard's errors are the moderated ones", {
  skip_if_not_installed("limma")
  set.seed(1)
  sigma <- sqrt(6 / rchisq(3000, 6))
  x <- rnorm(3000, rnorm(3000, 0, 2), sigma)
  s <- sigma * sqrt(rchisq(3000, 4) / 4)
  moderated <- limma::squeezeVar(s^2, 4)
  p <- 2 * pt(-abs(x) / sqrt(moderated$var.post), 4 + moderated$df.prior)
  bold <- discoveries(ebnm_mixture(x, s, df = 4, null = "theoretical"))
  found <- discoveries(ebnm_mixture(x, s, df = 4))
  expect_within(nrow(found) / length(guarded_rows(bold, p)), 1, 0.03)
  expect_lt(nrow(found), 0.8 * nrow(bold))
})

test_that("a slight shift or an idle covariate hardly changes the list", {
  overlap <- function(a, b) {
    rows <- lapply(list(a, b), function(fit) discoveries(fit)$row)
    length(Reduce(intersect, rows)) / max(lengths(rows))
  }
  set.seed(1)
  x <- rnorm(2000, rnorm(2000, 1, 0.5))
  expect_gt(overlap(ebnm_mixture(x), ebnm_mixture(x + 0.02)), 0.8)
  set.seed(1)
  x <- rnorm(5000, 0, 1.8)
  idle <- factor(sample(20, 5000, TRUE))
  expect_gt(overlap(ebnm_mixture(x), ebnm_mixture(x, covariates = idle)), 0.95)
})

test_that("a long table's print-out counts from a sample", {
  set.seed(1)
  fit <- ebnm_mixture(rnorm(1e5, 0, 1.8))
  printed <- paste(capture.output(print(fit)), collapse = " ")
  shown <- sub(".*there are about ([0-9,]+) discoveries.*", "\\1", printed)
  expect_within(
    as.double(sub(",", "", shown)) / nrow(discoveries(fit)), 1, 0.08
  )
})
