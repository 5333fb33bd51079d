# Draws the picture in the README.
source("tools/setup.R")
install_checkout()

set.seed(1)
mu <- ebkernel::sparse_means(5000, 1000, function(k) rnorm(k, 4))
s <- runif(5000, 0.5, 2)
png("man/figures/fit.png", width = 1400, height = 460, res = 130)
plot(ebkernel::ebnm_mixture(rnorm(5000, mu, s), s))
invisible(dev.off())
