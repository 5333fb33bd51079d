# The speed of the kernel rule, as ratios to simple jobs in the same run.
source("bench/common.R")
library(ebkernel)
options(ebkernel.threads = 2)
set.seed(1)

# The same rule from a binned kernel density, as a user might write it.
bkde_route <- function(x) {
  h <- 1 / sqrt(log(length(x)))
  density <- KernSmooth::bkde(x, bandwidth = h, gridsize = 4096L)
  score <- diff(log(pmax(density$y, 1e-300))) / diff(density$x)
  x + (1 + h^2) * approx(density$x[-1] - diff(density$x) / 2, score, x)$y
}

# The seconds of a job, and of what it is compared with.
timed <- function(job, unit, rounds = 9) seconds(job, unit, rounds = rounds)

widely_spread <- function(n) {
  s <- 10^runif(n, -6, 6)
  x <- sparse_draw(n, s)
  function() ebnm_kernel(x, s)
}

few <- sparse_draw(1000)
small <- timed(
  function() coef(ebnm_kernel(few)), function() bkde_route(few), 41
)
wide <- timed(widely_spread(1e6), widely_spread(1e5))

plain <- sparse_draw(1e7)
s <- exp(rnorm(1e7, sd = 0.4))
x <- sparse_draw(1e7, s)
times <- rbind(
  "`ebnm_kernel(x, s)`, 1e7 rows" = timed(
    function() ebnm_kernel(x, s), function() dnorm(x, 0, s)
  ),
  "`ebnm_kernel(x)`, 1e7 rows" = timed(
    function() ebnm_kernel(plain), function() plain * 2, 15
  ),
  "`coef(ebnm_kernel(x))`, 1,000 rows" = small,
  "s from 1e-6 to 1e6, 1e6 rows" = wide
)
ratios <- times[, 1] / times[, 2]

cat("## Speed of the kernel rule\n\n")
write_text(
  "Median seconds, with each pair of jobs taking turns. A tenth of the means",
  "are N(0, 9) and the rest zero. In the first row, s is log-normal with",
  "sd(log s) = 0.4, and in the last it is log-uniform."
)
write_rows(
  "Job", times,
  "Seconds" = figure(times[, 1], 2),
  "Compared with" = c(
    "`dnorm(x, 0, s)`", "`x * 2`", "The rule by `KernSmooth::bkde()`",
    "The same at 1e5 rows"
  ),
  "Ratio" = figure(ratios, 3)
)

goals <- c(3.5, 2, 1, 12)
for (k in seq_along(goals)) {
  check_target(rownames(times)[k], ratios[k], goals[k])
}
