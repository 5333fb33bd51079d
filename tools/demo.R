# Runs the main job on real data, installing what is missing.
source("tools/setup.R")
install_checkout("nlme")
source(system.file("examples", "schools.R", package = "ebkernel"))

picture <- file.path(".rlib", "demo.pdf")
pdf(picture, 7, 5)
plot(fit)
invisible(dev.off())
cat("\nThe picture is in ", picture, ".\n", sep = "")
