# Checks the package as CRAN would, and installs it as users would: outside the
# checkout, in empty libraries. Run it from an empty folder, with the checkout's
# path as the argument.
checkout <- commandArgs(trailingOnly = TRUE)[1]
source(file.path(checkout, "tools", "setup.R"))
use_a_mirror()

run <- function(program, arguments, env = character()) {
  log <- tempfile()
  status <- system2(
    file.path(R.home("bin"), program), shQuote(arguments),
    stdout = log, stderr = log, env = env
  )
  writeLines(utils::tail(readLines(log), if (status == 0) 4 else 80))
  if (status != 0) stop(program, " ", arguments[1], " failed.")
}

# Runs `code` in an R that sees only `library` and R's own packages.
run_alone <- function(library, code) {
  script <- tempfile(fileext = ".R")
  writeLines(deparse(bquote({
    options(repos = .(getOption("repos")))
    stopifnot(identical(.libPaths(), c(.(library), .Library)))
    .(code)
  })), script)
  variables <- paste0(c("R_LIBS", "R_LIBS_USER", "R_LIBS_SITE"), "=", library)
  run("Rscript", c("--vanilla", script), variables)
}

new_library <- function(name, borrowed = character()) {
  dir.create(name)
  needed <- tools::package_dependencies(
    borrowed, utils::installed.packages(),
    which = c("Depends", "Imports"), recursive = TRUE
  )
  paths <- find.package(unique(c(borrowed, unlist(needed))))
  paths <- paths[dirname(paths) != .Library]
  if (length(paths) > 0) file.symlink(paths, name)
  normalizePath(name)
}

# The README's examples, but for its commands that install.
readme <- readLines(file.path(checkout, "README.md"))
fences <- cumsum(startsWith(readme, "```"))
code <- readme[fences %in% fences[readme == "```r"] & readme != "```r"]
code <- code[!grepl("install", code)]
main_job <- as.call(c(quote(`{`), as.list(parse(text = code))))

message("R CMD check --as-cran")
run("R", c("CMD", "build", checkout))
tarball <- normalizePath(Sys.glob("ebkernel_*.tar.gz"))
run(
  "R", c("CMD", "check", "--as-cran", "--no-manual", tarball),
  # The install from the tarball runs every test below. Here it is enough to run
  # those that read files from the built package.
  env = c("_R_CHECK_CRAN_INCOMING_REMOTE_=false", "EBKERNEL_TEST_FILES=format")
)
findings <- tools::check_packages_in_dir_details(
  logs = "ebkernel.Rcheck/00check.log"
)
# Notes that come from being new or offline, or from the library's size.
excused <- findings$Status %in% c("OK", "Note_to_CRAN_maintainers") |
  findings$Status == "NOTE" & grepl(
    "unable to verify current time|New submission|installed size is",
    findings$Output
  )
if (!all(excused)) {
  print(findings[!excused, ])
  stop("R CMD check found problems.")
}

message("From a git URL, with CRAN's Rcpp and RcppArmadillo")
from_git <- new_library("from-git", "remotes")
run_alone(from_git, bquote({
  remotes::install_git(.(paste0("file://", checkout)), git = "external")
  .(main_job)
}))

message("From the tarball; tests with no suggested package, and no AVX2")
from_tarball <- new_library("from-tarball", "testthat")
linked <- file.symlink(
  file.path(from_git, c("Rcpp", "RcppArmadillo")), from_tarball
)

run_alone(
  from_tarball, bquote({
    Sys.setenv(EBKERNEL_NO_AVX2 = "1", EBKERNEL_REPEAT = "2")
    install.packages(.(tarball), repos = NULL, type = "source")
    .(main_job)
    testthat::test_dir(
      .(file.path(checkout, "tests", "testthat")),
      package = "ebkernel", load_package = "installed", reporter = "check"
    )
  })
)
