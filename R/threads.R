# How many threads the core may use.

process <- new.env(parent = emptyenv())

.onLoad <- function(libname, pkgname) {
  # parallel has no public way to ask whether this process is a fork.
  is_child <- if (isNamespaceLoaded("parallel")) {
    get0("isChild", asNamespace("parallel"))
  }
  process$id <- if (is.null(is_child) || !is_child()) Sys.getpid()
}

thread_count <- function() {
  asked <- getOption("ebkernel.threads")
  threads <- if (is.null(asked)) {
    cpp_available_threads()
  } else {
    check_count(asked, "options(ebkernel.threads)", high = 1024)
  }
  # OpenMP's threads do not survive a fork: a child that used them would hang.
  if (!identical(process$id, Sys.getpid())) {
    return(1L)
  }
  check <- Sys.getenv(c("_R_CHECK_LIMIT_CORES_", "_R_CHECK_PACKAGE_NAME_"))
  if (any(!check %in% c("", "false", "FALSE"))) min(threads, 2L) else threads
}
