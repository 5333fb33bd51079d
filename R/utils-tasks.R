# Runs independent tasks under the user's future plan, or else in sequence.

# Calls `task` on each of `items`, a wave at a time, and returns the list of
# results. With `fold`, results that pile up are replaced by that function of
# them. `label(at)` names some of the items in an error. `user_functions` are
# those whose globals the workers need. Quick tasks are `batched`, several to a
# future.
run_tasks <- function(items, task, label, user_functions, fold = NULL,
                      batched = FALSE) {
  workers <- worker_count()
  progress <- new_progress(length(items))
  on.exit(progress$close())
  seeded <- seeded_task(task, progress$signal, RNGkind())
  needs <- if (workers > 0) globals_of(list(user_functions, items))

  # A task's random numbers depend on its seed alone, not on where it runs.
  seeds <- keeping_stream(sample.int(.Machine$integer.max, length(items)))
  total <- list()
  drew <- FALSE
  positions <- seq_along(items)

  size <- wave_size(workers, folded = !is.null(fold))
  for (wave in split(positions, (positions - 1) %/% size)) {
    jobs <- lapply(wave, function(k) {
      list(item = items[[k]], label = label(k), seed = seeds[k])
    })
    results <- if (workers > 0) {
      run_futures(jobs, seeded, needs, batched, function(k) label(wave[k]))
    } else {
      lapply(jobs, seeded)
    }
    drew <- drew || any(vapply(results, `[[`, TRUE, "drew"))
    total[length(total) + seq_along(wave)] <- lapply(results, `[[`, "value")
    if (!is.null(fold) && length(total) >= most_unfolded) {
      total <- list(fold(total))
    }
    progress$show(max(wave))
  }
  # The caller's stream moves only if the caller's functions used theirs.
  if (drew) stats::runif(1)
  total
}

# Results that need folding are large, so about this many are held at once.
most_unfolded <- 16
# Otherwise a wave is long enough that workers seldom wait for the slowest.
tasks_per_worker <- 32

wave_size <- function(workers, folded) {
  if (workers == 0) {
    return(1)
  }
  workers * if (folded) ceiling(most_unfolded / workers) else tasks_per_worker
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
    warn(
      "sequential",
      "Running in sequence. Install future.apply to use the future plan."
    )
    return(0)
  }
  min(future::nbrOfWorkers(), 1024)
}

# Built here, the closure takes nothing else to the workers.
seeded_task <- function(task, signal, kinds) {
  list(task, signal, kinds)
  run <- function(job) {
    keeping_stream({
      suppressWarnings(set.seed(job$seed, kinds[1], kinds[2], kinds[3]))
      before <- current_stream()
      value <- tryCatch(task(job$item), error = function(error) {
        abort("In ", job$label, ": ", conditionMessage(error))
      })
      if (!is.null(signal)) signal()
      list(value = value, drew = !identical(current_stream(), before))
    })
  }

  function(job, in_worker = FALSE) {
    if (!in_worker) {
      return(run(job))
    }

    # Workers already fill the cores.
    if (is.null(getOption("ebkernel.threads"))) {
      old <- options(ebkernel.threads = 1)
      on.exit(options(old))
    }

    # Ctrl-C reaches local workers too, and would end them.
    tryCatch(run(job), interrupt = function(condition) NULL)
  }
}

run_futures <- function(jobs, seeded, needs, batched, label) {
  results <- tryCatch(
    keeping_stream(without_cancel_notice(future.apply::future_lapply(
      jobs, seeded,
      in_worker = TRUE, future.globals = needs$globals,
      future.packages = needs$packages, future.seed = NULL,
      future.scheduling = if (batched) 1 else Inf,
      future.label = "ebkernel-%d"
    ))),
    # Newer versions of future call a worker's death an interrupt, and give it a
    # class below this one. The user's own interrupt reaches this process too.
    FutureError = function(error) {
      reason <- conditionMessage(error)
      number <- regmatches(reason, regexec("ebkernel-([0-9]+)", reason))[[1]][2]
      known <- !batched && !is.na(number)
      at <- if (known) as.integer(number) else seq_along(jobs)
      abort("A worker died or was lost in ", label(at), ": ", reason)
    }
  )
  if (any(lengths(results) == 0)) {
    signalCondition(structure(list(), class = c("interrupt", "condition")))
    invokeRestart("abort")
  }
  results
}

# future.apply warns that it cancels the other tasks, which the error says. So
# does future, if it finds the dead worker while it starts another task.
without_cancel_notice <- function(code) {
  withCallingHandlers(code, warning = function(warning) {
    notices <- "Canceling all iterations|FUTURE INTERRUPTED"
    if (grepl(notices, conditionMessage(warning))) {
      invokeRestart("muffleWarning")
    }
  })
}

# future does not look inside functions that reach it in a list, so each one
# that is found, at any depth, is searched in its turn.
globals_of <- function(objects) {
  needs <- list(globals = list(), packages = character())
  queue <- functions_in(objects)
  done <- 0
  while (done < length(queue)) {
    done <- done + 1
    found <- future::getGlobalsAndPackages(
      quote(user_function), list2env(list(user_function = queue[[done]])),
      maxSize = Inf
    )
    shared <- intersect(names(found$globals), names(globalenv()))
    needs$globals[shared] <- mget(shared, globalenv())
    needs$packages <- union(needs$packages, found$packages)
    more <- functions_in(Filter(is.list, unclass(found$globals)))
    for (each in more) {
      if (!any(vapply(queue, identical, TRUE, each))) queue <- c(queue, each)
    }
  }
  needs
}

functions_in <- function(object) {
  if (is.function(object)) {
    list(object)
  } else if (is.list(object)) {
    unlist(lapply(unclass(object), functions_in), use.names = FALSE)
  }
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
