# Every way of damaging one of the fields, found by the path of its names.
damaged_copies <- function(object, paths) {
  changes <- list(
    function(value) NULL, function(value) "text",
    function(value) c(value, value[1], value[1]),
    function(value) replace(value, 1, NA)
  )
  unlist(recursive = FALSE, lapply(paths, function(path) {
    lapply(changes, function(change) {
      object[[path]] <- change(object[[path]])
      object
    })
  }))
}

paths_in <- function(object, field) Map(c, field, names(object[[field]]))

expect_opens <- function(file) {
  saved <- readRDS(test_path("fixtures", file))
  x <- saved$x
  s <- saved$s
  expect_within(
    predict(ebnm_kernel(saved$sketches$common), x)$mean, slow_kernel(x), 1e-6
  )
  expect_within(
    predict(ebnm_kernel(saved$sketches$unequal), x, s)$mean, slow_kernel(x, s),
    1e-3
  )
  expect_identical(nobs(ebnm_mixture(do.call(c, saved$sketches))), 120L)
  for (name in names(saved$fits)) {
    fit <- saved$fits[[name]]
    covariates <- if (endsWith(name, "covariates")) saved$covariates
    expect_within(
      predict(fit, x, s, covariates = covariates)$mean,
      saved$predictions[[name]], 1e-6
    )
    expect_output(print(summary(fit)), "60 observations")
    if (endsWith(name, "sketch")) next
    expect_equal(coef(fit) + residuals(fit), x)
    if (inherits(fit, "ebnm")) expect_identical(nrow(discoveries(fit, 1)), 60L)
  }
  expect_identical(dim(saved$fits$auto$posterior_sampler(2)), c(2L, 60L))
}

test_that("objects saved in each format open whole", {
  for (file in sprintf("format-%d.rds", 1:5)) expect_opens(file)
})

test_that("a fit in format 2 keeps its lfsr and its intervals", {
  saved <- readRDS(test_path("fixtures", "format-2.rds"))
  fit <- saved$fits$auto
  expect_identical(fitted(fit)$lfsr, fit$posterior$lfsr)
  # As commit fcc4ab5 gives them.
  new <- predict(fit, saved$x[1:2], level = 0.95)
  expect_within(new$lfsr, c(0.8296385, 0.8650649), 1e-7)
  expect_within(new$upper, c(3.290503, 1.415957), 1e-6)
  for (fit in saved$fits[c("npmle", "symmetric", "mixture_covariates")]) {
    expect_equal(c(confint(fit)), c(quantile(fit, c(0.025, 0.975))))
  }
})

# The normal forms of new counts are found to about 1e-6, and a rate's lfsr is
# now about the typical rate.
expect_same_answers <- function(saved, now, columns) {
  counts <- !is.null(saved$fit$measurement$stand_in)
  columns <- setdiff(columns, if (counts) "lfsr")
  expect_equal(
    now[columns], saved$answers[columns],
    tolerance = if (counts) 1e-6 else 1e-8
  )
  expect_identical(unname(coef(saved$fit)), saved$fit$posterior$mean)
}

test_that("a fit in format 4 or 5 keeps its answers on every scale", {
  saved <- do.call(c, lapply(4:5, function(format) {
    file <- test_path("fixtures", paste0("format-", format))
    c(
      readRDS(paste0(file, ".rds"))$measured,
      readRDS(paste0(file, "-tables.rds")),
      if (format >= 5) readRDS(paste0(file, "-records.rds"))
    )
  }))
  for (each in saved) {
    now <- predict(each$fit, each$table, level = 0.9)
    expect_same_answers(each, now, names(now))
  }
})

test_that("a fit in format 3 keeps its answers, but for the adjusted ones", {
  saved <- readRDS(test_path("fixtures", "format-3.rds"))
  for (each in saved$measured) {
    now <- predict(each$fit, each$table, level = 0.9)
    expect_same_answers(each, now, c("mean", "sd"))
    # An interval was only ever extended to reach the null.
    null <- as.double(each$fit$measurement$kind == "ratio")
    for (end in c("lower", "upper")) {
      kept <- each$answers[[end]] != null
      each$answers[[end]][!kept] <- now[[end]][!kept]
      expect_same_answers(each, now, end)
    }
  }
  fit <- saved$fits$auto
  expect_gt(max(fit$posterior$lfsr - fitted(fit)$lfsr), 0.01)
  expect_equal(
    fitted(fit)$lfsr,
    1 - pmax(posterior_prob(fit, 0), posterior_prob(fit, upper = -1e-12))
  )
  again <- ebnm_mixture(
    saved$measured[[1]]$table,
    g_init = saved$measured[[1]]$fit$fitted_g, fix_g = TRUE
  )
  expect_equal(coef(again), saved$measured[[1]]$answers$mean, tolerance = 1e-6)
})

test_that("a fit in format 1 keeps its sds, and serves as a prior", {
  saved <- readRDS(test_path("fixtures", "format-1.rds"))
  fit <- saved$fits$mixture_covariates
  again <- predict(fit, saved$x, saved$s, covariates = saved$covariates)
  expect_equal(again$sd, fit$posterior$sd)
  fit <- saved$fits$npmle
  again <- ebnm_mixture(saved$x, saved$s, g_init = fit, fix_g = TRUE)
  expect_equal(coef(again), fit$posterior$mean)
  expect_refusal(update(fit), "format 1")
})

test_that("a damaged model is refused", {
  s <- draw_s(200)
  fit <- ebnm_mixture(draw(200, s) + 5 * log(s), s, covariates = runif(200))
  k <- length(fit$model$variants)
  damages <- list(
    function(variant) replace(variant, "groups", list(list())),
    function(variant) replace(variant, "covariance", list(1:3 / 2)),
    function(variant) modifyList(variant, list(location = list(curve = 1))),
    function(variant) modifyList(variant, list(location = list(slopes = "a")))
  )
  for (damage in damages) {
    damaged <- fit
    damaged$model$variants[[k]] <- damage(fit$model$variants[[k]])
    expect_refusal(confint(damaged), "its `model`")
  }
  fit$observed$covariates$columns[[1]]$values <- 1
  expect_refusal(confint(fit), "its `observed`")
})

test_that("a saved fit works in a new process", {
  skip_on_cran()
  file <- tempfile(fileext = ".rds")
  on.exit(unlink(file))
  x <- draw(100)
  saveRDS(ebnm_kernel(x), file)
  script <- "library(ebkernel); cat(predict(readRDS(commandArgs(1)), 2)$mean)"
  printed <- system2(
    file.path(R.home("bin"), "Rscript"), c("-e", shQuote(c(script, file))),
    stdout = TRUE
  )
  expect_within(as.double(printed), slow_kernel(x, at = 2), 1e-5)
})

test_that("a newer format is refused", {
  sketch <- ebnm_sketch(1:3)
  fit <- ebnm_kernel(1:3)
  sketch$format <- fit$format <- 99L
  expect_refusal(ebnm_kernel(sketch), "format 99, newer.*Update")
  expect_refusal(predict(fit, 1), "format 99, newer.*Update")
})

test_that("a damaged sketch is refused", {
  sketch <- c(ebnm_sketch(draw(50), draw_s(50)), ebnm_sketch(draw(50)))
  paths <- c(
    "format", "counts", paths_in(sketch, "layers"), paths_in(sketch, "rows")
  )
  for (damaged in damaged_copies(sketch, paths)) {
    expect_refusal(ebnm_kernel(damaged), "damaged sketch")
    expect_refusal(c(sketch, damaged), "damaged sketch")
  }
  sketch$layers$sums[2] <- 1e9
  expect_refusal(print(sketch), "its `sums`")
})

test_that("a damaged fit is refused", {
  sketch <- ebnm_sketch(draw(50))
  for (fit in list(ebnm_kernel(sketch), ebnm_mixture(sketch))) {
    paths <- c(
      "format", "counts", "s_range", paths_in(fit, "sample"),
      if (!inherits(fit, "ebnm")) paths_in(fit, "rule")
    )
    for (damaged in damaged_copies(fit, paths)) {
      expect_refusal(predict(damaged, 1), "damaged fit")
      expect_refusal(summary(damaged), "damaged fit")
    }
  }
  fit <- ebnm_kernel(1:5)
  fit$sample$x[] <- NA
  expect_refusal(predict(fit, 1), "its `sample`")
  fit$observed$s <- c(1, 1)
  expect_refusal(coef(fit), "its `observed`")
})
