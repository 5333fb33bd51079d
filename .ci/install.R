# Installs from CRAN whichever of the suggested packages and tools are missing.
source("tools/setup.R")
use_local_library()
suggested <- trimws(strsplit(read.dcf("DESCRIPTION", "Suggests"), ",")[[1]])
install_missing(c(
  "Rcpp", "RcppArmadillo", sub("\\s.*", "", suggested), "lintr", "remotes",
  "roxygen2"
))
