library(testthat)
library(ebkernel)

test_check("ebkernel")
