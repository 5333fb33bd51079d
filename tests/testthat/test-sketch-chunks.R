chunk_files <- function(x, parts = 4) {
  vapply(split(x, rep(seq_len(parts), each = length(x) / parts)), function(x) {
    file <- tempfile(fileext = ".rds")
    saveRDS(x, file)
    file
  }, "", USE.NAMES = FALSE)
}

chunked_estimates <- function(files) {
  fit <- ebnm_kernel(sketch_chunks(files, readRDS))
  unlist(predict_chunks(fit, files, readRDS, function(part, file) part$mean))
}

test_that("chunks give the estimates of the whole", {
  x <- draw(4000)
  files <- chunk_files(x, 40)
  on.exit(unlink(files))
  expect_within(chunked_estimates(files), slow_kernel(x), 1e-6)
})

test_that("a chunk may bring its own s and covariates", {
  data <- data.frame(x = draw(200), s = draw_s(200), g = c("a", "b"))
  chunks <- split(data, rep(c("first", "second"), each = 100))
  expect_equal(sketch_chunks(chunks, identity), ebnm_sketch(data$x, data$s))
  fit <- ebnm_mixture(data$x, data$s, covariates = data["g"])
  results <- predict_chunks(
    fit, chunks, function(chunk) c(chunk, list(covariates = chunk["g"])),
    function(result, chunk) result$sd,
    output = "posterior_sd"
  )
  expect_named(results, c("first", "second"))
  expect_equal(unname(unlist(results)), fitted(fit)$sd)
})

test_that("a failing chunk is named", {
  read <- function(name) if (name == "b.csv") stop("unreadable") else 1:3
  expect_refusal(
    sketch_chunks(c("a.csv", "b.csv"), read), "chunk 2 \\(b.csv\\): unreadable"
  )
  expect_refusal(sketch_chunks(1, function(k) "text"), "chunk 1.*must return")
  expect_refusal(sketch_chunks(list(), identity), "`chunks` must be")
  expect_refusal(sketch_chunks(1, "readRDS"), "`read` must be a function")
  expect_refusal(predict_chunks(1, 1, identity, c), "`fit` must be a fit")
})

test_that("local workers and a socket cluster give the same results", {
  skip_without_workers()
  files <- chunk_files(draw(4000))
  # A global that a function in a list uses must reach the workers.
  assign("ebkernel_test_share", 0.5, globalenv())
  cluster <- parallel::makeCluster(2)
  on.exit({
    parallel::stopCluster(cluster)
    rm("ebkernel_test_share", envir = globalenv())
    unlink(files)
  })
  halve <- eval(str2lang("function(x) ebkernel_test_share * x"), globalenv())
  results <- function() {
    list(chunked_estimates(files), simulate_risk(
      function() rnorm(50), list(kernel = ebnm_kernel, halve = halve), 5,
      seed = 1
    ))
  }
  alone <- results()
  set.seed(1)
  stream <- .Random.seed
  expect_identical(with_plan(results(), "multisession", workers = 2), alone)
  expect_identical(with_plan(results(), "cluster", workers = cluster), alone)
  expect_identical(.Random.seed, stream)
})

test_that("workers use one thread, and their failures name the chunk", {
  skip_without_workers()
  with_plan(future::multisession, workers = 2, code = {
    where <- predict_chunks(ebnm_kernel(1:3), 1:2, identity, function(...) {
      c(Sys.getpid(), getOption("ebkernel.threads"))
    })
    expect_false(where[[1]][1] == Sys.getpid())
    expect_equal(where[[1]][2], 1)
    expect_refusal(
      sketch_chunks(1:4, function(k) if (k == 3) stop("bad") else k),
      "chunk 3.*bad"
    )
    die <- function(k) if (k == 2) tools::pskill(Sys.getpid(), 9) else k
    expect_refusal(sketch_chunks(1:4, die), "worker died.* chunk 2 ")
  })
})

test_that("progressr hears of each chunk", {
  skip_if_not_installed("progressr")
  updates <- 0
  count <- function(signal) updates <<- updates + (signal$type == "update")
  progressr::with_progress(
    withCallingHandlers(sketch_chunks(1:3, identity), progression = count),
    handlers = progressr::handler_debug(enable = FALSE), enable = TRUE
  )
  expect_equal(updates, 3)
})

test_that("random numbers and functions in lists work under any plan", {
  skip_without_workers()
  evalq(envir = globalenv(), {
    ebkernel_test_size <- 20
    ebkernel_test_tools <- list(draw = function() rnorm(ebkernel_test_size))
  })
  on.exit(rm(
    list = c("ebkernel_test_size", "ebkernel_test_tools"), envir = globalenv()
  ))
  read <- eval(str2lang("function(k) ebkernel_test_tools$draw()"), globalenv())
  results <- function() {
    set.seed(1)
    list(sketch_chunks(1:3, read), sketch_chunks(1:3, read), runif(1))
  }
  alone <- results()
  expect_false(identical(alone[[1]], alone[[2]]))
  expect_identical(with_plan(results(), "multisession", workers = 2), alone)
})

test_that("an interrupted worker gives no partial result", {
  skip_without_workers()
  skip_on_os("windows")
  read <- function(k) {
    if (k == 2) tools::pskill(Sys.getpid(), tools::SIGINT)
    Sys.sleep(0.3)
    k
  }
  # Versions of future differ: the worker is interrupted, or is reported as
  # lost, or goes on as if nothing had happened.
  outcome <- with_plan(future::multisession, workers = 2, code = {
    tryCatch(
      sketch_chunks(1:2, read),
      interrupt = function(i) "interrupted", ebkernel_error = conditionMessage
    )
  })
  if (is.character(outcome)) {
    expect_match(outcome, "^interrupted$|lost in chunk 2 ")
  } else {
    expect_identical(outcome, sketch_chunks(1:2, identity))
  }
})
