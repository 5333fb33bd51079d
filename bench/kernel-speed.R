# The kernel rule with one s, against `x * 2` and the KernSmooth route.
source("bench/common.R")
library(ebkernel)
options(ebkernel.threads = 2)
set.seed(1)

bkde_route <- function(x) {
  h <- 1 / sqrt(log(length(x)))
  density <- KernSmooth::bkde(x, bandwidth = h, gridsize = 4096L)
  score <- diff(log(pmax(density$y, 1e-300))) / diff(density$x)
  x + (1 + h^2) * approx(density$x[-1] - diff(density$x) / 2, score, x)$y
}

sizes <- 10^(3:8)
times <- t(sapply(sizes, function(n) {
  x <- sparse_draw(n)
  with_outlier <- replace(x, 1, 1e12)
  c(
    seconds(
      double = function() x * 2,
      kernel = function() coef(ebnm_kernel(x)),
      outlier = function() coef(ebnm_kernel(with_outlier)),
      adaptive = function() coef(ebnm_kernel(x, bandwidth = "adaptive")),
      tuned = function() {
        coef(ebnm_kernel(x, bandwidth = "adaptive", monotone = TRUE))
      }
    ),
    seconds(bkde = function() bkde_route(x), rounds = if (n < 1e7) 7 else 1)
  )
}))
rownames(times) <- power_of_ten(sizes)

mu <- rnorm(1e6, sd = 2)
x <- rnorm(1e6, mu)
oracle <- seconds(function() oracle_risk(mu), function() ebnm_kernel(x))
memory <- sapply(c(1e7, 1e8), function(n) {
  extra_memory(function(x, s) coef(ebkernel::ebnm_kernel(x)), n)
})

cat("## Speed of the kernel rule\n\n")
write_text(
  "Median milliseconds for `coef(ebnm_kernel(x))`. The bkde route is",
  "`KernSmooth::bkde()` on 4,096 points, differences of the log density, then",
  "`approx()`."
)
shown <- data.frame(rownames(times), apply(1000 * times, 2, figure))
write_table(setNames(shown, c(
  "n", "`x * 2`", "Default", "With an outlier at 1e12", "Adaptive",
  "Adaptive, monotone", "bkde route"
)))
ratio <- function(top, bottom) times[, top] / times[, bottom]
write_targets(
  target("Time over `x * 2`, n = 1e7", ratio("kernel", "double")[["1e7"]], 2),
  target(
    "Speed-up over bkde, n = 1e7", ratio("bkde", "kernel")[["1e7"]],
    at_least = 5
  ),
  target("Time over bkde, worst n", max(ratio("kernel", "bkde")), 1),
  target("Slow-down by an outlier, worst", max(ratio("outlier", "kernel")), 2),
  target("Time at 1e8 over 1e7", times["1e8", 2] / times["1e7", 2], 12),
  target("Peak extra memory over the result, 1e7 and 1e8", max(memory), 1.25),
  target(
    "Adaptive over default, n = 1e7", ratio("adaptive", "kernel")[["1e7"]], 3
  ),
  target("`oracle_risk()` over the rule, n = 1e6", oracle[1] / oracle[2], 10)
)
