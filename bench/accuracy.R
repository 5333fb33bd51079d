# Regret and coverage against the peers. Regret is an estimator's total squared
# error minus the oracle's on the same draw.
source("bench/common.R")
source("bench/designs.R")
library(ebkernel)
options(warn = -1)

ours <- list(
  "Kernel" = ebnm_kernel,
  "Adaptive" = function(x, s) {
    ebnm_kernel(x, s, bandwidth = "adaptive", monotone = TRUE)
  },
  "npmle" = function(x, s) ebnm_mixture(x, s, prior = "npmle"),
  "auto" = ebnm_mixture
)
peers <- list(
  "ebnm npmle" = function(x, s) ebnm::ebnm_npmle(x, s),
  "ashr" = function(x, s) ashr::get_pm(ashr::ash(x, s)),
  "ebnm point-normal" = function(x, s) ebnm::ebnm_point_normal(x, s),
  "ebnm point-Laplace" = function(x, s) ebnm::ebnm_point_laplace(x, s),
  "ebnm normal" = function(x, s) ebnm::ebnm_normal(x, s, mode = "estimate"),
  "EbayesThresh" = function(x, s) {
    EbayesThresh::ebayesthresh(x, a = NA, sdev = s, threshrule = "mean")
  },
  "mixsqp" = function(x, s) {
    atoms <- seq(min(x), max(x), length.out = 100)
    likelihood <- dnorm(outer(x, atoms, "-") / s)
    weight <- mixsqp::mixsqp(likelihood, control = list(verbose = FALSE))$x
    drop(likelihood %*% (weight * atoms) / likelihood %*% weight)
  }
)

on_cores <- function(designs, measure) {
  results <- parallel::mclapply(
    seq_along(designs), function(k) measure(designs[[k]], seed = k),
    mc.cores = 2, mc.preschedule = FALSE
  )
  for (result in results) if (inherits(result, "try-error")) stop(result)
  do.call(rbind, setNames(results, names(designs)))
}

regrets <- function(mu, estimators, reps, seed, s = 1) {
  risks <- simulate_risk(mu, estimators, reps, s, seed)
  setNames(risks$regret, risks$estimator)
}

write_regrets <- function(table, label = "Means") {
  shown <- data.frame(rownames(table), formatC(table, format = "f", digits = 1))
  counts <- which(apply(table == round(table), 2, all))
  shown[counts + 1] <- table[, counts]
  write_table(setNames(shown, c(label, colnames(table))))
}

twenty <- on_cores(twenty_designs(), function(mu, seed) {
  regrets(mu, c(ours, peers), 50, seed)
})
sums <- colSums(twenty)
best_peer <- apply(twenty[, names(peers)], 1, min)

cat("## Accuracy on twenty designs\n\n")
write_text(
  "Regret is total squared error minus the oracle's on the same draw; these",
  "are means of 50 draws with n = 1,000 and s = 1. Kernel is `ebnm_kernel()`",
  "with its defaults, and Adaptive adds",
  "`bandwidth = \"adaptive\", monotone = TRUE`.",
  "The next two are `ebnm_mixture()`. ebnm's normal prior has its mode",
  "estimated, EbayesThresh gives posterior means, and mixsqp has 100 atoms."
)
write_regrets(rbind(twenty, Sum = sums))
behind <- twenty[, "auto"] > best_peer
write_text(
  "Some peer has less regret than \"auto\" on", sum(behind), "of the twenty:",
  paste0(toString(dQuote(rownames(twenty)[behind], FALSE)), ".")
)
write_targets(
  target("Adaptive over Kernel, summed", sums[[2]] / sums[[1]], 0.5),
  target("Adaptive minus Kernel, worst", max(twenty[, 2] - twenty[, 1]), 0),
  target("auto over ebnm npmle, summed", sums[[4]] / sums[["ebnm npmle"]], 0.5),
  target("auto minus the best peer, worst", max(twenty[, 4] - best_peer), 5)
)

checks <- on_cores(twenty_designs()[continuous_designs], function(mu, seed) {
  set.seed(seed)
  rowMeans(replicate(30, {
    x <- rnorm(1000, mu)
    vapply(ours[c("auto", "npmle")], function(estimate) {
      ends <- confint(estimate(x, 1), level = 0.9)
      100 * mean(ends[, 1] <= mu & mu <= ends[, 2])
    }, 0)
  }))
})
margins <- on_cores(twenty_designs(), function(mu, seed) {
  set.seed(seed)
  x <- replicate(5, rnorm(1000, mu), simplify = FALSE)
  sapply(x, function(x) logLik(ours$npmle(x, 1)) - logLik(peers[[1]](x, 1)))
})
cat("## Intervals and likelihood\n\n")
write_text("Per cent of the means within their 90% intervals, over 30 draws.")
write_regrets(checks)
write_targets(
  target("Least coverage of auto", min(checks[, "auto"]), at_least = 85),
  target(
    "Log likelihood of npmle minus ebnm's, least of 100 draws", min(margins),
    at_least = -0.01
  )
)

set.seed(1)
families <- list(
  "14 shapes" = other_designs(), "20 random" = replicate(20, random_design())
)
runs <- merge(
  data.frame(n = 10^(2:5), reps = c(40, 15, 4, 1)),
  data.frame(family = names(families))
)
others <- t(mapply(function(n, reps, family) {
  table <- on_cores(families[[family]], function(draw, seed) {
    regrets(function() draw(n), c(ours, peers[1]), reps, seed)
  })
  c(
    colSums(table),
    "Designs lost by auto" = sum(table[, "auto"] > table[, "ebnm npmle"])
  )
}, runs$n, runs$reps, runs$family))
rownames(others) <- paste0(runs$family, ", n = ", power_of_ten(runs$n))
cat("## Accuracy on other designs\n\n")
write_text(
  "Summed regret on the priors in `bench/designs.R`, from 40, 15, 4 and 1",
  "draws as n grows. The package's few constants were chosen with the twenty",
  "designs and the 14 shapes in view; the random priors played no part. One",
  "shape is Cauchy, whose range makes ebnm's grid coarse and its regret large."
)
write_regrets(others, "Priors")
write_targets(
  target("auto over ebnm npmle, worst row", max(others[, 4] / others[, 5]), 0.7)
)

with_covariate <- function(x, s) ebnm_mixture(x, s, covariates = log(s))
unequal <- on_cores(unequal_designs(2000), function(design, seed) {
  estimators <- c(ours, "auto, given log(s)" = with_covariate, peers[1:2])
  regrets(design$mu, estimators, 20, seed, design$s)
})
cat("## Accuracy with unequal errors\n\n")
write_text(
  "Mean regret over 20 draws, with n = 2,000 and s from 0.4 to 2.5. The oracle",
  "ignores any link between s and the means, so a regret can be negative."
)
write_regrets(unequal, "s and the means")
