# What the benchmarks share: timing, limits on peers, and Markdown tables.

# The median seconds of each function, which take turns so that a slow spell of
# the machine falls on all of them. Quick calls are timed in batches.
seconds <- function(..., rounds = 7) {
  calls <- list(...)
  once <- function(call, times) {
    gc(FALSE)
    start <- Sys.time()
    for (k in seq_len(times)) call()
    as.double(Sys.time() - start, units = "secs") / times
  }
  for (call in calls) call()
  batches <- ceiling(0.02 / pmax(vapply(calls, once, 0, 1), 1e-5))
  # The order is shuffled, as a call is slowed by what the last one freed.
  taken <- sapply(seq_len(rounds), function(round) {
    turns <- sample(length(calls))
    mapply(once, calls[turns], batches[turns])[order(turns)]
  })
  setNames(apply(matrix(taken, length(calls)), 1, median), names(calls))
}

# A shell command for Rscript under limits on memory and time, as some peers
# would exhaust the machine.
limited_rscript <- function(arguments, timeout, gigabytes = 16) {
  paste(
    "ulimit -v", format(gigabytes * 2^20, scientific = FALSE), "&& timeout",
    timeout, shQuote(file.path(R.home("bin"), "Rscript")),
    paste(shQuote(arguments), collapse = " ")
  )
}

# The value of call(...) in a new, limited R process; NULL if that fails.
in_child <- function(call, ..., timeout = 900) {
  file <- tempfile(fileext = ".rds")
  on.exit(unlink(file))
  saveRDS(list(call, list(...)), file, compress = FALSE)
  code <- paste(
    "source('bench/common.R'); file <- commandArgs(TRUE);",
    "job <- readRDS(file); saveRDS(do.call(job[[1]], job[[2]]), file)"
  )
  command <- limited_rscript(c("-e", code, file), timeout)
  if (system(command, ignore.stdout = TRUE) == 0) readRDS(file)
}

# One run of a peer, after a small one that loads it. Inf past the limits.
peer_seconds <- function(peer, x, s = 1, timeout = 900) {
  in_child(function(peer, x, s) {
    peer(head(x, 100), head(s, 100))
    system.time(peer(x, s))[["elapsed"]]
  }, peer, x, s, timeout = timeout + 10) |> c(Inf) |> min()
}

# Linux only.
process_bytes <- function(field = "VmHWM") {
  line <- grep(field, readLines("/proc/self/status"), value = TRUE)
  1024 * as.double(gsub("\\D", "", line))
}

# The peak extra memory of `call(x, s)` over the size of x, in a new process.
extra_memory <- function(call, n, unequal = FALSE) {
  in_child(function(call, n, unequal) {
    options(ebkernel.threads = 2)
    s <- if (unequal) runif(n, 0.5, 2) else 1
    x <- sparse_draw(n, s)
    call(head(x, 5000), head(s, 5000))
    gc()
    writeLines("5", "/proc/self/clear_refs")
    before <- process_bytes("VmRSS")
    call(x, s)
    (process_bytes() - before) / (8 * n)
  }, call, n, unequal)
}

# One mean in ten is N(0, 9), and the rest are zero.
sparse_draw <- function(n, s = 1) {
  signal <- sample.int(n, n / 10)
  x <- rnorm(n, sd = s)
  x[signal] <- x[signal] + rnorm(length(signal), sd = 3)
  x
}

figure <- function(values, digits = 3) {
  vapply(values, function(value) {
    format(signif(value, digits), big.mark = ",", scientific = FALSE)
  }, "")
}

power_of_ten <- function(n) paste0("1e", log10(n))

write_text <- function(...) {
  cat(strwrap(paste(...), 80), "", sep = "\n")
}

write_table <- function(table) {
  cells <- rbind(names(table), "---", as.matrix(format(table, trim = TRUE)))
  rows <- apply(trimws(cells), 1, paste, collapse = " | ")
  cat(paste("|", rows, "|"), "", sep = "\n")
}

target <- function(name, value, at_most = Inf, at_least = -Inf) {
  data.frame(
    Measure = name, Value = figure(value),
    Target = if (at_most < Inf) {
      paste("at most", at_most)
    } else {
      paste("at least", at_least)
    },
    Met = if (isTRUE(value <= at_most && value >= at_least)) "yes" else "**no**"
  )
}

write_targets <- function(...) write_table(rbind(...))
