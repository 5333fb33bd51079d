# Fits and applies each estimator to a billion values, in chunks.
source("bench/common.R")

# Runs in a new process, so that its peak memory is its own.
chunked_run <- function(estimator, spread) {
  future::plan("multisession", workers = 2)
  read <- function(chunk) {
    set.seed(chunk)
    s <- if (spread > 0) exp(rnorm(5e6, sd = spread)) else 1
    list(x = sparse_draw(5e6, s), s = s)
  }
  estimate <- getExportedValue("ebkernel", estimator)
  seconds <- system.time({
    fit <- estimate(ebkernel::sketch_chunks(1:200, read))
    peaks <- ebkernel::predict_chunks(
      fit, 1:200, read, function(...) process_bytes()
    )
  })[["elapsed"]]
  c(seconds = seconds, megabytes = max(unlist(peaks), process_bytes()) / 1e6)
}

runs <- rbind(
  "`ebnm_kernel()`, one s" = in_child(chunked_run, "ebnm_kernel", 0),
  "`ebnm_mixture()`, unequal s" = in_child(chunked_run, "ebnm_mixture", 0.4)
)
cat("## A billion values\n\n")
write_text(
  "`sketch_chunks()`, the fit and `predict_chunks()` on 200 chunks, with two",
  "workers of one thread each. The time includes generating each chunk twice."
)
write_rows(
  "Estimator", runs,
  "Seconds" = fixed(runs[, "seconds"], 0),
  "Peak MB of any process" = fixed(runs[, "megabytes"], 0)
)
check_target("Peak MB of any process", runs[, "megabytes"], 1000)
