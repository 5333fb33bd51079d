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
    "ulimit -v", format(gigabytes * 2^20, scientific = FALSE),
    "&& OPENBLAS_NUM_THREADS=1 timeout",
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
peer_seconds <- function(peer, x, s = 1, timeout = 120) {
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

# The most memory that `call()` adds to the process.
peak_bytes <- function(call) {
  gc()
  writeLines("5", "/proc/self/clear_refs")
  before <- process_bytes("VmRSS")
  call()
  process_bytes() - before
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

# A goal of the project. It goes to the console, and not to the page.
check_target <- function(name, value, at_most = Inf, at_least = -Inf) {
  met <- isTRUE(all(value <= at_most & value >= at_least))
  goal <- if (at_most < Inf) paste("<=", at_most) else paste(">=", at_least)
  worst <- if (at_most < Inf) max(value) else min(value)
  verdict <- if (met) "met:   " else "MISSED:"
  message(paste(verdict, name, figure(worst), goal))
}

# A matrix with a row for each design. Each design has its own seed.
on_cores <- function(designs, measure) {
  results <- parallel::mclapply(seq_along(designs), function(k) {
    set.seed(k)
    measure(designs[[k]])
  }, mc.cores = 2, mc.preschedule = FALSE)
  for (result in results) if (inherits(result, "try-error")) stop(result)
  do.call(rbind, setNames(results, names(designs)))
}

# The means of `runs` calls of `measure`, then their standard errors.
averaged <- function(runs, measure) {
  values <- replicate(runs, measure())
  errors <- apply(values, 1, sd) / sqrt(runs)
  c(rowMeans(values), setNames(errors, paste(names(errors), "se")))
}

fixed <- function(values, digits = 1) {
  formatC(values, format = "f", digits = digits, big.mark = ",")
}

with_se <- function(table, column, digits = 1) {
  paste(
    fixed(table[, column], digits), "±",
    fixed(table[, paste(column, "se")], digits)
  )
}

write_rows <- function(label, table, ...) {
  columns <- if (...length() > 0) list(...) else as.data.frame(fixed(table))
  write_table(data.frame(
    setNames(list(rownames(table)), label), columns,
    check.names = FALSE
  ))
}

published <- function(file) {
  read.csv(file.path(Sys.getenv("EBKERNEL_DATA"), file))
}
