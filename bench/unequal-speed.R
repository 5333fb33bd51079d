# The estimators with unequal s, against ashr.
source("bench/common.R")
library(ebkernel)
options(ebkernel.threads = 2)
set.seed(1)

time_ours <- function(x, s) {
  seconds(
    kernel = function() ebnm_kernel(x, s),
    adaptive = function() ebnm_kernel(x, s, bandwidth = "adaptive"),
    npmle = function() ebnm_mixture(x, s, prior = "npmle"),
    auto = function() ebnm_mixture(x, s),
    rounds = 3
  )
}
s <- runif(1e7, 0.5, 2)
x <- sparse_draw(1e7, s)
large <- time_ours(x, s)
s <- s[1:1e6]
x <- x[1:1e6]
small <- time_ours(x, s)
patience <- 300
ash <- c(
  peer_seconds(function(x, s) ashr::ash(x, s), x, s, patience),
  peer_seconds(function(x, s) ashr::ash(x, s, "normal"), x, s, patience)
)
memory <- c(
  extra_memory(function(x, s) ebkernel::ebnm_kernel(x, s), 1e7, TRUE),
  extra_memory(function(x, s) ebkernel::ebnm_mixture(x, s), 1e7, TRUE)
)

cat("## Speed with unequal errors\n\n")
write_text(
  "Seconds, for s uniform on (0.5, 2). Speed-ups are over the quicker of the",
  "two calls to ashr, which ran under limits of", patience, "seconds and 16 GB."
)
write_table(data.frame(
  Estimator = c(
    "Kernel", "Kernel, adaptive", "Mixture, \"npmle\"", "Mixture, \"auto\"",
    "`ashr::ash()`", "`ashr::ash()`, normal components"
  ),
  "n = 1e6" = c(figure(small), ifelse(ash < Inf, figure(ash), "stopped")),
  "n = 1e7" = c(figure(large), "not run", "not run"),
  check.names = FALSE
))
speed_up <- min(ash, patience) / small
write_targets(
  target("Speed-up of the kernel rule", speed_up[["kernel"]], at_least = 30),
  target("Speed-up of \"npmle\"", speed_up[["npmle"]], at_least = 30),
  target("Speed-up of \"auto\"", speed_up[["auto"]], at_least = 30),
  target("Kernel time at 1e7 over 1e6", large[[1]] / small[[1]], 13),
  target("Adaptive over default, n = 1e7", large[[2]] / large[[1]], 3),
  target("Kernel's peak extra memory over x, n = 1e7", memory[1], 6)
)
write_text(
  "The peak extra memory of \"auto\" at n = 1e7 was", figure(memory[2], 2),
  "times the size of x, its means and sds included."
)
