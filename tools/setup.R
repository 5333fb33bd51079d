# Installs this checkout, and any package that it lacks, into .rlib/, so that
# the scripts here run on a fresh machine and change no other library.

use_local_library <- function() {
  if (!file.exists("tools/setup.R")) {
    stop("Run this from the top folder of the ebkernel checkout.")
  }
  dir.create(".rlib", showWarnings = FALSE)
  .libPaths(c(normalizePath(".rlib"), .libPaths()))
  # Workers and other child processes need the same libraries.
  Sys.setenv(R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep))
  if (!nzchar(Sys.getenv("MAKEFLAGS"))) {
    cores <- min(parallel::detectCores(), 8, na.rm = TRUE)
    Sys.setenv(MAKEFLAGS = paste0("-j", cores))
  }
}

use_a_mirror <- function() {
  if (identical(unname(getOption("repos")["CRAN"]), "@CRAN@")) {
    utils::chooseCRANmirror(ind = 1, local.only = TRUE)
  }
}

install_missing <- function(packages) {
  absent <- function() {
    Filter(function(name) system.file(package = name) == "", packages)
  }
  if (length(absent()) > 0) {
    use_a_mirror()
    utils::install.packages(absent(), lib = .libPaths()[1])
  }
  if (length(absent()) > 0) stop("Could not install ", toString(absent()), ".")
}

# Builds from a copy, and only if the sources have changed.
install_checkout <- function(packages = character()) {
  use_local_library()
  install_missing(c("Rcpp", "RcppArmadillo", packages))
  sources <- c("DESCRIPTION", "NAMESPACE", "LICENSE", list.files(
    c("R", "src", "man", "inst"),
    recursive = TRUE, full.names = TRUE
  ))
  sources <- grep("\\.(o|so|dll)$", sources, value = TRUE, invert = TRUE)
  state <- c(R.version.string, paste(tools::md5sum(sources), sources))
  stamp <- ".rlib/ebkernel/sources.txt"
  if (file.exists(stamp) && identical(readLines(stamp), state)) {
    return(invisible())
  }
  message("Compiling ebkernel, which takes a minute or two.")
  copy <- file.path(tempfile(), "ebkernel")
  for (folder in unique(dirname(file.path(copy, sources)))) {
    dir.create(folder, recursive = TRUE, showWarnings = FALSE)
  }
  file.copy(sources, file.path(copy, sources))
  log <- tempfile()
  status <- system2(
    file.path(R.home("bin"), "R"),
    c("CMD", "INSTALL", "-l", shQuote(c(.libPaths()[1], copy))),
    stdout = log, stderr = log
  )
  if (status != 0) {
    writeLines(readLines(log))
    stop("ebkernel did not install; the log is above.")
  }
  writeLines(state, stamp)
}
