# Tables that mean something else than they seem to.

test_that("limma's moderated statistics are not moderated again", {
  skip_if_not_installed("limma")
  set.seed(1)
  mu <- rbinom(3000, 1, 0.1) * rnorm(3000, sd = 2)
  group <- rep(0:1, each = 3)
  values <- outer(mu, group) + rnorm(18000) / sqrt(rchisq(3000, 4))
  fit <- limma::eBayes(limma::lmFit(values, cbind(1, group)))
  top <- limma::topTable(fit, 2, Inf, sort.by = "none", confint = TRUE)
  df <- fit$df.total

  fits <- list(
    ebnm_mixture(from_p(logFC, P.Value, df), data = top),
    ebnm_mixture(from_limits(logFC, CI.L, CI.R, df = df), data = top),
    ebnm_mixture(logFC, logFC / t, df = df, data = top)
  )
  of_limma <- mean(mu[top$adj.P.Val < 0.05] == 0)
  for (each in fits) {
    expect_lt(wrong_share(discoveries(each), mu), of_limma + 0.03)
  }
  expect_warning(
    ebnm_mixture(logFC, logFC / t, data = top),
    class = "ebkernel_moderated_already"
  )
  expect_warning(
    ebnm_mixture(from_p(logFC, adj.P.Val), data = top), "Benjamini",
    class = "ebkernel_p_values"
  )

  fit$genes <- data.frame(name = paste0("g", 1:3000))
  columns <- names(discoveries(ebnm_mixture(fit[, 2])))
  expect_identical(grep("name", columns, value = TRUE), c("name", "name.1"))
})

test_that("a table's own column of errors is not passed over in silence", {
  plain <- data.frame(yi = draw(40), vi = 1)
  summarised <- data.frame(draw(40), 1)
  names(summarised) <- c("Estimate", "Std. Error")
  calls <- alist(
    ebnm_mixture(yi, data = plain), ebnm_mixture(-yi ~ 1, data = plain),
    ebnm_mixture(plain$yi), ebnm_kernel(Estimate, data = summarised),
    ebnm_mixture(-summarised[["Estimate"]])
  )
  for (call in calls) expect_identical(warnings_from(eval(call)), "unused_s")
})

test_that("studies keep their own ids when they are sorted", {
  skip_if_not_installed("metafor")
  skip_if_not_installed("dplyr")
  for (id in list(101:120, factor(letters[1:20]))) {
    studies <- data.frame(id = id, y = draw(20), v = 1)
    table <- metafor::escalc("GEN", yi = y, vi = v, slab = id, data = studies)
    fit <- ebnm_mixture(dplyr::arrange(table, y))
    expect_identical(names(coef(fit)), as.character(id[order(studies$y)]))
    expect_warning(ebnm_mixture(-yi ~ 1, data = table), "sqrt[(]vi[)]")
  }
})

test_that("priors are not handed over where they would mean something else", {
  skip_if_not_installed("ebnm")
  skip_if_not_installed("ashr")
  s <- draw_s(200)
  z <- rnorm(200)
  x <- draw(200, s) + 3 * z
  with_covariate <- ebnm_mixture(x ~ z, s)
  expect_error(ebnm::ebnm_add_sampler(with_covariate), "should be one of")

  over_s <- ashr::ash(x, s, "normal", alpha = 1)
  expect_refusal(ebnm_mixture(x, s, g_init = over_s, fix_g = TRUE), "alpha")
  expect_refusal(bayes_rule(over_s), "alpha")
})

test_that("numbers and dates that are written as text are noticed", {
  x <- draw(600)
  values <- sample(100, 600, TRUE)
  texts <- list(
    paste0(values, "%"), paste0("$", values), format(.Date(values)),
    format(values * 1e5, big.mark = ",", scientific = FALSE)
  )
  for (text in texts) {
    expect_identical(warnings_from(ebnm_kernel(x ~ text, 1)), "numeric_text")
  }
})

test_that("labels keep every digit of an id", {
  fit <- ebnm_kernel(draw(3), labels = c(100000, 2.5, 3e15))
  expect_named(coef(fit), c("100000", "2.5", "3000000000000000"))

  skip_if_not_installed("bit64")
  ids <- paste0("90071992547409", 11:60, "1")
  d <- data.frame(x = draw(50), id = bit64::as.integer64(ids))
  fit <- ebnm_kernel(x, data = d, labels = id)
  expect_named(coef(fit), ids)
  expect_identical(rownames(predict(fit, d[2:3, ])), ids[2:3])
})

test_that("a slope for each of many levels gets a warning", {
  d <- data.frame(x = draw(200), u = gl(40, 5), t = rnorm(200))
  expect_warning(
    ebnm_kernel(x ~ u + u:t, 1, data = d),
    class = "ebkernel_unshrunk_slopes"
  )
})

test_that("coarsely printed numbers get estimates and a warning", {
  set.seed(1)
  x <- rnorm(400, sd = 5)
  p <- pmax(2 * pnorm(-abs(x)), 0.001)
  expect_identical(warnings_from(ebnm_mixture(from_p(x, p))), "p_at_floor")

  shown <- function(z) round(exp(x / 2 - 3 + z * 0.3), 2)
  table <- from_limits(shown(0), shown(-2), shown(2), ratio = TRUE)
  kinds <- warnings_from(fit <- ebnm_mixture(table))
  expect_true("zero_ratios" %in% kinds)
  expect_true(all(coef(fit) > 0))
})

test_that("errors name the real cause", {
  expect_refusal(ebnm_mixture(1:3, c("1", "2", "1")), "as.numeric")
  expect_refusal(ebnm_mixture(1:3, "se"), "without quotes")
  expect_refusal(from_p(1:2, c("<0.001", "0.2")), "read as bounds")
  expect_refusal(ebnm_mixture(lm(dist ~ speed, cars)), "fitted regression")
  expect_refusal(ebnm_mixture(structure(list(), class = "DGEGLM")), "glmQLF")
})
