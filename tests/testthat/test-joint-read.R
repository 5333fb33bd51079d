# What ebnm_joint() and its methods make of their arguments.

set.seed(1)
made <- shared_changes(120)
x <- made$x
rownames(x) <- paste0("gene", 1:120)
s <- structure(made$s, dimnames = dimnames(x))
fit <- ebnm_joint(x, s)

test_that("data frames and other forms of s give the fit to the matrices", {
  errors <- stats::setNames(as.data.frame(s), paste0("se_", colnames(s)))
  expect_identical(coef(ebnm_joint(as.data.frame(x), errors[3:1])), coef(fit))
  expect_identical(coef(ebnm_joint(x, s[120:1, ])), coef(fit))

  by_column <- ebnm_joint(x, c(brain = 1.2, liver = 0.8, kidney = 1))
  whole <- ebnm_joint(x, matrix(c(0.8, 1, 1.2), 120, 3, byrow = TRUE))
  expect_identical(coef(by_column), coef(whole))
  expect_identical(
    coef(ebnm_joint(x, s[, 1])), coef(ebnm_joint(x, unname(s[, c(1, 1, 1)])))
  )
  expect_identical(
    rownames(coef(ebnm_joint(unname(x), labels = 120:1)))[1], "120"
  )
})

test_that("wrong shapes and names get a clear error", {
  expect_refusal(ebnm_joint(x, t(s)), "3 by 120, but the estimates")
  expect_refusal(ebnm_joint(x, 1:2), "`s` has length 2")
  expect_refusal(ebnm_joint(x[1:3, ], 1:3), "matrix of the same shape")
  expect_refusal(ebnm_joint(x, NULL), "`s` must be numeric, not NULL")
  expect_refusal(ebnm_joint(x, -s), "`s` is negative")
  expect_refusal(ebnm_joint(replace(x, 2, Inf)), "infinite in row 2")
  expect_refusal(ebnm_joint(replace(x, 2, 1e30)), "over 1e10 times")
  expect_refusal(ebnm_joint(array(1:8, c(2, 2, 2))), "3 dimensions")
  expect_refusal(ebnm_joint(x[0, ]), "empty")
  expect_refusal(ebnm_joint(data.frame(id = "a", x = 1)), "text column `id`")
  expect_refusal(ebnm_joint(matrix(rnorm(603), 3)), "the limit is 200")
  expect_refusal(ebnm_joint(x, errorcor = 0), "Unknown argument")

  colnames(s)[2] <- "lung"
  expect_refusal(ebnm_joint(x, s), "\"lung\" where they have \"kidney\"")
  expect_refusal(ebnm_joint(cbind(x, liver = rnorm(120))), "distinct names")
})

test_that("columns that add nothing get a clear error", {
  expect_refusal(ebnm_joint(cbind(x, base = 0)), "`base` is constant")
  expect_refusal(ebnm_joint(cbind(x, none = NA)), "`none` has no estimate")
  expect_refusal(ebnm_joint(cbind(x, copy = x[, 1])), "`copy` is a duplicate")
  expect_refusal(
    ebnm_joint(cbind(x, gap = x[, 1] - x[, 2])), "linear combination"
  )
  expect_refusal(ebnm_joint(x, c(1, 0, 1)), "no positive standard error")
})

test_that("precise columns that agree closely are no duplicates", {
  level <- rnorm(200, 1e4, 3e3)
  close <- cbind(before = level, after = level) + rnorm(400)
  expect_lt(max(abs(residuals(ebnm_joint(close)))), 4)
})

test_that("an impossible correlation gets a clear error", {
  with_cor <- function(value) ebnm_joint(x, s, error_cor = value)
  expect_refusal(with_cor(-0.6), "not positive definite")
  expect_refusal(with_cor(1), "not positive definite")
  expect_refusal(with_cor(2 * diag(3)), "cov2cor")
  expect_refusal(with_cor(replace(diag(3), 2, 0.5)), "not symmetric")
  expect_refusal(with_cor(replace(diag(3), 2, NA)), "missing")
  expect_refusal(with_cor(diag(2)), "each of the 3 conditions")

  named <- replace(diag(3), c(2, 4), 0.3)
  dimnames(named) <- rep(list(c("brain", "liver", "kidney")), 2)
  expect_equal(with_cor(named)$error_cor["liver", "brain"], 0.3)
})

test_that("a fault in one column gets a warning that names it", {
  long <- shared_changes(1000)$x
  long[1:150, "kidney"] <- 0
  expect_warning(found <- ebnm_joint(long), "`kidney`", class = "ebkernel_heap")
  expect_output(print(summary(found)), "Set them to NA")
  expect_warning(
    ebnm_joint(long[-(1:150), ], c(1, 1, 3)), "`brain`",
    class = "ebkernel_less_spread"
  )
})

test_that("an exact cell keeps its value, and an infinite s is missing", {
  odd <- ebnm_joint(x, replace(s, 1:2, c(0, Inf)))
  expect_equal(coef(odd)[1], x[1], tolerance = 1e-7)
  expect_lt(vcov(odd)[1], 1e-12)
  expect_identical(
    coef(odd), coef(ebnm_joint(replace(x, 2, NA), replace(s, 1, 0)))
  )
})

test_that("a limma fit brings its errors and their correlation", {
  skip_if_not_installed("limma")
  group <- gl(4, 3, labels = c("base", "a", "b", "c"))
  changes <- cbind(0, shared_changes(500)$mu)
  y <- changes[, group] + rlnorm(500, sdlog = 0.3) * matrix(rnorm(6000), 500)
  raw <- limma::lmFit(y, stats::model.matrix(~group))
  moderated <- limma::eBayes(raw)[, -1]

  found <- ebnm_joint(moderated)
  expect_equal(unname(found$error_cor), exchangeable(3, 0.5))
  expect_equal(
    as.data.frame(found)$s,
    c(sqrt(moderated$s2.post) * moderated$stdev.unscaled)
  )
  expect_gt(joint_coverage(found, changes[, -1]), 0.88)
  expect_equal(predict(found, moderated[1:5, ])$mean, c(coef(found)[1:5, ]))
  expect_equal(coef(ebnm_joint(raw[, -1])), coef(found), tolerance = 0.1)

  expect_warning(ebnm_joint(raw), class = "ebkernel_intercept")
  expect_refusal(ebnm_joint(moderated, 1), "brings its own")
  pairs <- cbind(ab = c(1, -1, 0), ac = c(1, 0, -1), bc = c(0, 1, -1))
  expect_refusal(
    ebnm_joint(limma::contrasts.fit(moderated, pairs)), "joint_contrasts"
  )
})

test_that("cells are picked by position or by name", {
  all <- confint(fit)
  expect_identical(rownames(all)[122], "gene2:kidney")
  expect_equal(confint(fit, c(122, 1)), all[c(122, 1), ])
  expect_equal(confint(fit, "gene2:kidney"), all[122, , drop = FALSE])
  expect_equal(confint(fit, "gene2"), all[c(2, 122, 242), ])
  expect_equal(confint(fit, "brain"), all[241:360, ])
  expect_refusal(confint(fit, "lung"), "matches no cell")
})

test_that("predict() matches the conditions by name", {
  expect_equal(predict(fit, x[5:1, 3:1], s[5:1, ])$mean, c(coef(fit)[5:1, ]))
  expect_equal(predict(fit, x[7, ], s[7, ])$mean, unname(coef(fit)[7, ]))
  expect_refusal(predict(fit, x), "Give the new `s`")
  expect_refusal(predict(fit, x[, 1:2], 1), "has 2 columns")
  expect_refusal(predict(fit, s = 1), "`newdata` is missing")
})

test_that("contrasts are matched by name, labelled and composed", {
  named <- joint_contrasts(fit, c(brain = -1, liver = 1))
  expect_identical(coef(named), coef(joint_contrasts(fit, c(1, 0, -1))))
  expect_equal(c(residuals(named) + coef(named)), unname(x[, 1] - x[, 3]))

  centred <- joint_contrasts(fit, diag(3) - 1 / 3)
  expect_identical(colnames(coef(centred))[2], "kidney - mean")
  expect_equal(c(coef(joint_contrasts(centred, c(1, 0, -1)))), c(coef(named)))

  expect_refusal(joint_contrasts(fit, c(1, -1)), "has 2 rows")
  expect_refusal(joint_contrasts(fit, c(lung = 1)), "unknown or repeated")
  expect_refusal(joint_contrasts(fit, c(0, 0, 0)), "only zeros")
  expect_refusal(joint_contrasts(fit, c(1, NA, 0)), "missing or infinite")
  expect_refusal(joint_contrasts(x, 1), "a fit from `ebnm_joint")
})

test_that("discoveries honour their side and their threshold", {
  above <- discoveries(fit, beyond = 1, side = "above")
  expect_identical(levels(above$condition), colnames(x))
  expect_identical(above$name, rownames(x)[above$row])
  chances <- posterior_prob(fit, upper = 1)[cbind(above$row, above$condition)]
  expect_equal(above$lfsr, chances, tolerance = 1e-6)
  expect_lte(mean(above$lfsr), 0.05)
  expect_identical(nrow(discoveries(fit, rate = 1)), 360L)
})

test_that("a damaged or newer fit is refused before the core reads it", {
  expect_refusal(coef(replace(fit, "format", 99L)), "Update ebkernel")
  fit$model[[1]]$independent$centres <- 0
  expect_refusal(confint(fit), "damaged fit: its `model`")
})
