# ebnm_mixture() with one s, against ebnm and mixsqp.
source("bench/common.R")
library(ebkernel)
options(ebkernel.threads = 2)
set.seed(1)

# The prior only, from 200 bins and 100 atoms.
histogram_mixsqp <- function(x) {
  bins <- hist(x, seq(min(x), max(x), length.out = 201), plot = FALSE)
  filled <- bins$counts > 0
  atoms <- seq(min(x), max(x), length.out = 100)
  mixsqp::mixsqp(
    dnorm(outer(bins$mids[filled], atoms, "-")), bins$counts[filled],
    control = list(verbose = FALSE)
  )
}

shapes <- list(
  "sparse" = sparse_draw,
  "N(2, 9)" = function(n) rnorm(n, rnorm(n, 2, 3)),
  "t, 3 df" = function(n) rnorm(n, rt(n, 3))
)
runs <- expand.grid(
  shape = names(shapes), n = c(1e3, 1e5, 1e6), stringsAsFactors = FALSE
)
times <- t(mapply(function(shape, n) {
  x <- shapes[[shape]](n)
  peer <- if (n == 1e5) {
    peer_seconds(function(x, s) ebnm::ebnm_npmle(x, s), x)
  } else if (n < 1e5) {
    seconds(function() ebnm::ebnm_npmle(x))
  } else {
    seconds(function() suppressWarnings(histogram_mixsqp(x)))
  }
  c(peer = peer, seconds(
    npmle = function() ebnm_mixture(x, prior = "npmle"),
    auto = function() ebnm_mixture(x)
  ))
}, runs$shape, runs$n))

cat("## Speed of the mixture priors\n\n")
write_text(
  "Milliseconds, with posterior means and sds. The peer is",
  "`ebnm::ebnm_npmle()` up to n = 1e5. At 1e6 it is mixsqp on a histogram of",
  "200 bins with 100 atoms, which gives no posteriors."
)
write_table(setNames(
  data.frame(runs$shape, power_of_ten(runs$n), apply(1000 * times, 2, figure)),
  c("Means", "n", "Peer", "\"npmle\"", "\"auto\"")
))
speed_up <- function(prior, n, at_least) {
  target(
    sprintf("Least speed-up of \"%s\", n = %s", prior, power_of_ten(n)),
    min((times[, "peer"] / times[, prior])[runs$n == n]),
    at_least = at_least
  )
}
write_targets(
  speed_up("npmle", 1e3, 1), speed_up("auto", 1e3, 1),
  speed_up("npmle", 1e5, 200), speed_up("auto", 1e5, 50),
  speed_up("npmle", 1e6, 1)
)
