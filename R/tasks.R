# Runs independent tasks under the user's future plan, or else in sequence.

# Calls `task` on each of `items`, a wave at a time, and folds each wave's list
# of results into one list with `gather`. `label(at)` names some of the items in
# an error. `user_functions` are those whose globals the workers need.
# Quick tasks are `batched`, several to a future.
run_tasks <- function(items, task, label, user_functions, gather = c,
                      batched = FALSE) {
  workers <- worker_count()
  progress <- new_progress(length(items))
  on.exit(progress$close())
  guarded <- guard_task(task, progress$signal)
  needs <- if (workers > 0) globals_of(user_functions)
  total <- list()
  positions <- seq_along(items)
  for (wave in split(positions, (positions - 1) %/% max(32 * workers, 1))) {
    jobs <- lapply(wave, function(k) list(item = items[[k]], label = label(k)))
    results <- if (workers > 0) {
      run_futures(jobs, guarded, needs, batched, function(k) label(wave[k]))
    } else {
      lapply(jobs, guarded)
    }
    total <- gather(total, results)
    progress$show(max(wave))
  }
  total
}

# 0 for tasks that run in this process.
worker_count <- function() {
  planned <- isNamespaceLoaded("future") ||
    !is.null(getOption("future.plan")) || nzchar(Sys.getenv("R_FUTURE_PLAN"))
  if (!planned || !requireNamespace("future", quietly = TRUE) ||
        inherits(future::plan(), "sequential")) {
    return(0)
  }
  if (!requireNamespace("future.apply", quietly = TRUE)) {
    warn("Running in sequence. Install future.apply to use the future plan.")
    return(0)
  }
  min(future::nbrOfWorkers(), 1024)
}

# Built here, the closure takes nothing else to the workers.
guard_task <- function(task, signal) {
  force(task)
  force(signal)
  function(job, in_worker = FALSE) {
    # Workers already fill the cores.
    if (in_worker && is.null(getOption("ebkernel.threads"))) {
      old <- options(ebkernel.threads = 1)
      on.exit(options(old))
    }
    result <- tryCatch(task(job$item), error = function(error) {
      abort("In ", job$label, ": ", conditionMessage(error))
    })
    if (!is.null(signal)) signal()
    result
  }
}

run_futures <- function(jobs, guarded, needs, batched, label) {
  tryCatch(
    keeping_stream(future.apply::future_lapply(
      jobs, guarded,
      in_worker = TRUE, future.globals = needs$globals,
      future.packages = needs$packages, future.seed = NULL,
      future.scheduling = if (batched) 1 else Inf,
      future.label = "ebkernel-%d"
    )),
    FutureError = function(error) {
      reason <- conditionMessage(error)
      number <- regmatches(reason, regexec("ebkernel-([0-9]+)", reason))[[1]][2]
      known <- !batched && !is.na(number)
      at <- if (known) as.integer(number) else seq_along(jobs)
      abort("A worker died or was lost in ", label(at), ": ", reason)
    }
  )
}

# future does not look inside functions that reach it in a list.
globals_of <- function(functions) {
  needs <- list(globals = list(), packages = character())
  for (user_function in Filter(is.function, functions)) {
    found <- future::getGlobalsAndPackages(quote(user_function), maxSize = Inf)
    shared <- intersect(names(found$globals), names(globalenv()))
    needs$globals[shared] <- mget(shared, globalenv())
    needs$packages <- union(needs$packages, found$packages)
  }
  needs
}

# progressr's users get its signals. Others get a bar, once an interactive run
# has taken two seconds.
new_progress <- function(steps, visible = interactive(), patience = 2) {
  signal <- if (isNamespaceLoaded("progressr") && steps > 0) {
    progressr::progressor(steps, envir = parent.frame())
  }
  start <- proc.time()[["elapsed"]]
  bar <- NULL
  list(
    signal = signal,
    show = function(done) {
      late <- visible && proc.time()[["elapsed"]] - start >= patience
      if (is.null(bar) && late && !progressr_reports()) {
        bar <<- utils::txtProgressBar(0, steps, style = 3, file = stderr())
      }
      if (!is.null(bar)) utils::setTxtProgressBar(bar, done)
    },
    close = function() if (!is.null(bar)) close(bar)
  )
}

progressr_reports <- function() {
  callers <- vapply(sys.calls(), function(call) deparse(call[[1]])[1], "")
  isNamespaceLoaded("progressr") && (
    any(endsWith(callers, "with_progress")) ||
      isTRUE(progressr::handlers(global = NA))
  )
}
