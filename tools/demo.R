# Runs the main job on real data, installing what is missing.
source("tools/setup.R")
install_checkout("nlme")
source(system.file("examples", "schools.R", package = "ebkernel"))
