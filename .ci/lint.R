# Lints all the R code that is not generated. The package must be installed, so
# that lintr knows its functions.
files <- system2("git", c("ls-files", "'*.R'", "'*.Rmd'"), stdout = TRUE)
files <- setdiff(files, "R/RcppExports.R")

# lintr reads one file at a time, so it is shown what the scripts share.
library(ebkernel)
library(testthat)
shared <- c(
  "tools/setup.R", "bench/common.R", "bench/designs.R", "bench/prior-designs.R",
  "bench/tables.R", "bench/joint-designs.R",
  Sys.glob("tests/testthat/helper-*.R")
)
for (file in shared) source(file)

lints <- Filter(length, lapply(files, lintr::lint))
for (found in lints) print(found)
quit(status = as.integer(length(lints) > 0))
