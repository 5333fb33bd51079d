# How many threads the core may use.

process <- new.env(parent = emptyenv())

.onLoad <- function(libname, pkgname) {
  # parallel has no public way to ask whether this process is a fork.
  is_child <- if (isNamespaceLoaded("parallel")) {
    get0("isChild", asNamespace("parallel"))
  }

  process$id <- if (is.null(is_child) || !is_child()) Sys.getpid()
  process$cores <- if (is_worker()) 1 else cpu_quota()
}

# The workers of a socket cluster, of callr and of mirai already share the
# cores.
is_worker <- function(arguments = commandArgs()) {
  commands <- "(work|slave)RSOCK|mirai:::?(daemon|\\.daemon|server)"
  any(grepl(commands, arguments)) || Sys.getenv("CALLR_IS_RUNNING") == "true"
}

thread_count <- function() {
  asked <- getOption("ebkernel.threads")
  threads <- if (is.null(asked)) {
    default_threads()
  } else {
    check_count(asked, "options(ebkernel.threads)", high = 1024)
  }

  if (threads <= 2) {
    return(threads)
  }

  check <- Sys.getenv(c("_R_CHECK_LIMIT_CORES_", "_R_CHECK_PACKAGE_NAME_"))
  if (any(!check %in% c("", "false", "FALSE"))) min(threads, 2L) else threads
}

# The least of the limits that the user or the machine has set.
default_threads <- function() {
  # A forked child shares the cores with its siblings.
  if (!identical(process$id, Sys.getpid())) {
    return(1L)
  }

  variables <- c(Sys.getenv("OMP_THREAD_LIMIT"), Sys.getenv("OMP_NUM_THREADS"))
  limits <- c(getOption("mc.cores")[1], variables[nzchar(variables)])
  limits <- if (length(limits) > 0) {
    suppressWarnings(as.double(sub(",.*", "", limits)))
  }

  limits <- c(limits, cpp_available_threads(), process$cores)
  max(floor(min(limits, na.rm = TRUE)), 1)
}

# The cores that Linux's control groups allow, in version 2 or 1. A quota on
# this process's group or on any above it counts.
cpu_quota <- function(root = "/sys/fs/cgroup", own = "/proc/self/cgroup") {
  read <- function(...) {
    files <- file.path(...)
    unlist(lapply(files[file.access(files, 4) == 0], readLines, warn = FALSE))
  }

  groups <- "/"
  for (group in sub("^[^:]*:[^:]*:", "", read(own))) {
    while (!group %in% groups) {
      groups <- c(groups, group)
      group <- dirname(group)
    }
  }

  quotas <- vapply(groups, function(group) {
    fields <- c(
      unlist(strsplit(read(root, group, "cpu.max") %||% character(), " ")),
      read(root, "cpu", group, c("cpu.cfs_quota_us", "cpu.cfs_period_us"))
    )
    fields <- suppressWarnings(as.double(fields))
    fields[1] / fields[2]
  }, 0)
  min(ceiling(quotas[which(quotas > 0)]), Inf)
}
