test_that("a limma fit and an escalc table go straight in", {
  skip_if_not_installed("limma")
  skip_if_not_installed("metafor")
  values <- matrix(draw(1800), 300, dimnames = list(paste0("g", 1:300), NULL))
  model <- limma::lmFit(values, cbind(1, treated = 0:1)[rep(1:2, 3), ])
  s <- model$sigma * model$stdev.unscaled[, 2]
  expect_equal(
    coef(ebnm_mixture(model[, "treated"])),
    coef(ebnm_mixture(model$coefficients[, 2], s, df = 4, prior = "symmetric"))
  )
  expect_refusal(ebnm_mixture(model), "2 coefficients")
  x <- draw(30)
  studies <- metafor::escalc(yi = x, vi = rep(4, 30), slab = paste0("s", 1:30))
  expect_equal(
    coef(ebnm_kernel(studies)), setNames(slow_kernel(x, 2), paste0("s", 1:30)),
    tolerance = 1e-6
  )
})

test_that("DESeq2's results go straight in, single reads and all", {
  skip_on_cran()
  skip_if_not_installed("DESeq2")
  set.seed(1)
  study <- DESeq2::makeExampleDESeqDataSet(
    2000, 6, interceptMean = 0, interceptSD = 4
  )
  tested <- suppressMessages(
    DESeq2::DESeq(study, fitType = "mean", quiet = TRUE)
  )
  results <- DESeq2::results(tested)
  expect_silent(fit <- ebnm_mixture(results))
  expect_identical(names(coef(fit)), rownames(results))
  expect_equal(
    coef(ebnm_mixture(log2FoldChange, lfcSE, data = results)),
    coef(ebnm_mixture(results, prior = "auto"))
  )
  results$pvalue[results$baseMean > 100] <- NA
  expect_identical(
    unname(is.na(coef(ebnm_mixture(results)))), is.na(results$pvalue)
  )
  expect_refusal(ebnm_mixture(study), "results\\(")
  shrunk <- DESeq2::lfcShrink(tested, 2, type = "normal", quiet = TRUE)
  expect_identical(warnings_from(ebnm_mixture(shrunk)), "shrunk_already")
})

test_that("a limma fit finds what limma does, with weights or a trend", {
  skip_if_not_installed("limma")
  set.seed(1)
  for (design in limma_designs) {
    study <- design()
    expect_silent(fit <- ebnm_mixture(study$table))
    found <- discoveries(fit)
    peer <- sum(p.adjust(study$table$p.value, "BH") <= 0.05)
    expect_gt(nrow(found), 0.9 * peer)
    expect_lt(wrong_share(found, study$mu), 0.1)
    expect_equal(predict(fit, study$table[7, ])$mean, coef(fit)[7])
  }
  expect_output(print(fit), "default for results of limma")
  expect_identical(ebnm_mixture(study$table, prior = "auto")$method, "auto")
})

test_that("augment() joins results to the right genes", {
  skip_if_not_installed("limma")
  set.seed(1)
  values <- matrix(rnorm(1200), 200)
  names <- paste0("g", 1:200)
  for (labels in list(NULL, names, replace(names, 2, "g1"))) {
    rownames(values) <- labels
    model <- limma::eBayes(limma::lmFit(values, cbind(1, rep(0:1, 3))))
    fit <- ebnm_mixture(model[, 2])
    for (number in c(20, Inf)) {
      top <- limma::topTable(model, 2, number)
      expect_silent(joined <- augment.ebkernel_fit(fit, top))
      expect_equal(joined$.fitted + joined$.resid, top$logFC)
      bare <- augment.ebkernel_fit(fit, top[names(top) != "logFC"])
      expect_identical(bare$.fitted, joined$.fitted)
    }
  }
  model$genes <- data.frame(symbol = rev(names))
  fit <- ebnm_mixture(model[, 2])
  expect_identical(augment.ebkernel_fit(fit)$symbol, rev(names))
  listed <- discoveries(fit, 1)
  expect_identical(listed$symbol, rev(names)[listed$row])
})

test_that("a join that nothing confirms gets a warning", {
  rows <- data.frame(k = rep(1:10, 3), id = 1:30)
  fit <- ebnm_mixture(from_counts(rows$k, 40))
  sorted <- rows[order(rows$k), ]
  expect_warning(augment.ebkernel_fit(fit, sorted), "by position")
  fit <- ebnm_mixture(from_counts(k, 40), data = sorted)
  for (data in list(sorted, rows, rows[3:1, ])) {
    expect_silent(joined <- augment.ebkernel_fit(fit, data))
    expect_equal(joined$.fitted + joined$.resid, data$k / 40)
  }
})

test_that("metafor's tables and fits go wherever a data frame can", {
  skip_if_not_installed("metafor")
  skip_if_not_installed("dplyr")
  studies <- metafor::escalc(
    "RR", tpos, tneg, cpos, cneg,
    data = metadat::dat.bcg, slab = paste(author, year)
  )
  plain <- with(studies, data.frame(y = c(yi), s = sqrt(vi), ablat, year))
  expected <- coef(ebnm_mixture(y ~ ablat, s, data = plain))
  for (data in list(studies, dplyr::group_by(studies, alloc))) {
    fit <- ebnm_mixture(yi ~ ablat, data = data)
    expect_equal(unname(coef(fit)), expected)
    expect_equal(predict(fit, studies[2:3, ])$mean, expected[2:3])
  }
  expect_identical(
    warnings_from(ebnm_mixture(yi, vi, data = studies)), "variance_as_s"
  )
  fit <- ebnm_mixture(studies)
  expect_identical(names(coef(fit))[1], "Aronson 1948")
  pooled <- metafor::rma(yi, vi, data = studies)
  expect_equal(coef(ebnm_mixture(pooled)), coef(fit))
  studies$x <- 99
  expect_equal(predict(fit, studies)$mean, unname(coef(fit)))
  late <- ebnm_mixture(dplyr::filter(studies, year > 1950))
  plain <- plain[plain$year > 1950, ]
  expect_equal(coef(late), coef(ebnm_mixture(y, s, data = plain)))
  expect_null(names(coef(ebnm_mixture(dplyr::arrange(studies, yi)))))
})

test_that("edgeR's results serve as data, and random effects get a warning", {
  table <- data.frame(logFC = draw(200), row.names = paste0("g", 1:200))
  table$PValue <- 2 * pnorm(-abs(table$logFC))
  tags <- structure(list(table = table), class = "TopTags")
  expect_equal(
    coef(ebnm_mixture(from_p(logFC, PValue), data = tags)),
    coef(ebnm_mixture(logFC, data = table)),
    tolerance = 1e-3
  )
  expect_refusal(ebnm_mixture(tags), "from_p\\(logFC, PValue\\)")
  effects <- data.frame(condval = draw(50), condsd = 1)
  expect_identical(
    warnings_from(ebnm_mixture(condval, condsd, data = effects)),
    "shrunk_already"
  )
})
