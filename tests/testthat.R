library(testthat)
library(ebkernel)

# EBKERNEL_TEST_FILES may hold a pattern for the files to run.
pattern <- Sys.getenv("EBKERNEL_TEST_FILES")
test_check("ebkernel", filter = if (nzchar(pattern)) pattern)
