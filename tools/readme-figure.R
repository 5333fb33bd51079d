# Draws the picture in the README.
source("tools/setup.R")
install_checkout("nlme")
source("inst/examples/schools.R")

png("man/figures/fit.png", width = 1100, height = 460, res = 130)
plot(fit, c("estimates", "intervals"))
invisible(dev.off())
