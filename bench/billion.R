# Fits and applies the kernel rule to a billion values, in chunks.
source("bench/common.R")

# Runs in a new process, so that its peak memory is its own.
chunked_run <- function(n, workers) {
  options(ebkernel.threads = 1)
  if (workers > 1) future::plan("multisession", workers = workers)
  generating <- 0
  read <- function(chunk) {
    start <- proc.time()[["elapsed"]]
    set.seed(chunk)
    x <- sparse_draw(1e7)
    generating <<- generating + proc.time()[["elapsed"]] - start
    x
  }
  fit_and_apply <- function(chunks) {
    fit <- ebkernel::ebnm_kernel(ebkernel::sketch_chunks(chunks, read))
    ebkernel::predict_chunks(fit, chunks, read, function(...) process_bytes())
  }
  fit_and_apply(seq_len(workers))
  generating <- 0
  total <- system.time(peaks <- fit_and_apply(seq_len(n / 1e7)))[["elapsed"]]
  c(
    total = total, nanoseconds = 1e9 * (total - generating) / n,
    megabytes = max(unlist(peaks), process_bytes()) / 1e6
  )
}

small <- apply(replicate(5, in_child(chunked_run, 1e7, 1)), 1, median)
one <- in_child(chunked_run, 1e9, 1)
two <- in_child(chunked_run, 1e9, 2)

cat("## A billion values\n\n")
write_text(
  "`sketch_chunks()`, `ebnm_kernel()` and `predict_chunks()` on chunks of 1e7",
  "values, each generated once for either pass. Every process uses one thread."
)
write_table(data.frame(
  n = c("1e7", "1e9", "1e9"), Workers = c(1, 1, 2),
  Seconds = figure(c(small[[1]], one[[1]], two[[1]])),
  "ns a value, generation aside" = c(figure(c(small[[2]], one[[2]])), ""),
  "Peak MB of any process" = figure(c(small[[3]], one[[3]], two[[3]])),
  check.names = FALSE
))
write_targets(
  target("Peak MB of any process", max(one[[3]], two[[3]]), 1000),
  target("Cost a value at 1e9 over 1e7", one[[2]] / small[[2]], 1.5),
  target("Speed-up from two workers", one[[1]] / two[[1]], at_least = 1.6)
)
