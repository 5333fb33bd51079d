# Rates from counts, beside the beta-binomial or gamma-Poisson model.
source("bench/common.R")
source("bench/tables.R")
library(ebkernel)
options(warn = -1, ebkernel.threads = 2)

conjugate <- function(events, size, binomial) {
  loss <- function(logs) {
    p <- exp(logs)
    -sum(if (binomial) {
      lbeta(events + p[1], size - events + p[2]) - lbeta(p[1], p[2])
    } else {
      dnbinom(events, p[1], mu = size * p[1] / p[2], log = TRUE)
    })
  }
  p <- exp(optim(c(0.1, log(sum(size) / sum(events))), loss)$par)
  (events + p[1]) / (size + p[2] + binomial * p[1])
}

# Each has the rates, the median size of a row, and whether it is binomial.
designs <- list(
  "Clicks" = list(function(n) rbeta(n, 20, 980), 3000, TRUE),
  "Hospitals" = list(function(n) rbeta(n, 5, 95), 120, TRUE),
  "Half an event in a row" = list(function(n) rbeta(n, 2, 3998), 800, TRUE),
  "Few trials" = list(function(n) rbeta(n, 6, 4), 10, TRUE),
  "3% hot spots, not beta" = list(function(n) {
    rbeta(n, 30, 29970) * (1 + 7 * (runif(n) < 0.03))
  }, 1500, TRUE),
  "Poisson, counties" = list(function(n) rgamma(n, 5, 25000), 3e4, FALSE),
  "Poisson, rare" = list(function(n) rgamma(n, 2, 2e5), 3e4, FALSE)
)
results <- on_cores(designs, function(design) {
  averaged(12, function() {
    mu <- design[[1]](2000)
    size <- sizes_around(2000, design[[2]], 0.8)
    if (design[[3]]) {
      events <- rbinom(2000, size, mu)
      table <- from_counts(events, size)
    } else {
      events <- rpois(2000, size * mu)
      table <- from_counts(events, exposure = size)
    }
    peer <- sum((conjugate(events, size, design[[3]]) - mu)^2)
    c(
      scored(ebnm_mixture(table), events / size, mu),
      peer = peer / sum((events / size - mu)^2)
    )
  })
})
set.seed(1)
idle <- mean(replicate(50, {
  arms <- computed_designs[[2]]()$arms
  nrow(discoveries(ebnm_mixture(do.call(from_arms, arms))))
}))
trials <- sizes_around(1e6, 120, 0.8)
events <- rbinom(1e6, trials, rbeta(1e6, 5, 95))
s <- rlnorm(1e6, 0, 0.4)
x <- sparse_draw(1e6, s)
times <- seconds(
  function() ebnm_mixture(from_counts(events, trials)),
  function() ebnm_mixture(x, s),
  rounds = 3
)
cat("## Counts\n\n")
write_text(
  "`from_counts()` on 12 draws of 2,000 rows. Error is a share of the raw",
  "rates'. The peer is the beta-binomial or gamma-Poisson model, which is the",
  "true family except for the hot spots. A million counts took",
  fixed(times[1] / times[2]), "times as long as a million estimates. 1,000 A/A",
  "tests through `from_arms()` gave", fixed(idle, 2), "discoveries on average."
)
write_rows(
  "Rates", results,
  "Error" = fixed(results[, "error"], 3),
  "Peer's error" = fixed(results[, "peer"], 3),
  "Coverage of 90% intervals, %" = with_se(results, "cover")
)
over_peer <- results[, "error"] / results[, "peer"]
check_target("Error over the peer's", over_peer, 1.1)
check_target("Coverage", results[, "cover"], at_least = 86)
check_target("Time over that of estimates", times[1] / times[2], 3)
