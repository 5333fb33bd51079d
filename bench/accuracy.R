# Regret against the peers, with one prior for all the rows and with priors that
# change. Regret is total squared error minus that of the best possible rule.
source("bench/common.R")
source("bench/designs.R")
source("bench/prior-designs.R")
library(ebkernel)
options(warn = -1)

ours <- list(
  "Mixture" = ebnm_mixture,
  "Mixture, npmle" = function(x, s) ebnm_mixture(x, s, prior = "npmle"),
  "Kernel" = ebnm_kernel,
  "Kernel, tuned" = function(x, s) {
    ebnm_kernel(x, s, bandwidth = "adaptive", monotone = TRUE)
  }
)
peers <- list(
  "ebnm" = function(x, s) ebnm::ebnm_npmle(x, s),
  "ebnm, point-normal" = function(x, s) ebnm::ebnm_point_normal(x, s),
  "ebnm, normal" = function(x, s) ebnm::ebnm_normal(x, s, mode = "estimate"),
  "ashr, defaults" = function(x, s) ashr::get_pm(ashr::ash(x, s))
)

regrets <- function(mu, estimators, reps) {
  risks <- simulate_risk(mu, estimators, reps)
  setNames(risks$regret, risks$estimator)
}

twenty <- on_cores(twenty_designs(), function(mu) {
  regrets(mu, c(ours, peers), 40)
})
cat("## One prior for all the rows\n\n")
write_text(
  "Regret is total squared error minus the oracle's on the same draw; these",
  "are means of 40 draws with n = 1,000 and s = 1. The tuned kernel rule has",
  "`bandwidth = \"adaptive\", monotone = TRUE`. The package's constants were",
  "tuned on these designs."
)
write_rows("Means", rbind(twenty, Sum = colSums(twenty)))
behind <- twenty[, "Mixture"] > apply(twenty[, names(peers)], 1, min)
write_text(
  "Some peer beats the mixture on", sum(behind), "of the twenty:",
  paste0(paste(rownames(twenty)[behind], collapse = "; "), ".")
)

set.seed(1)
shapes <- c(other_designs(), replicate(20, random_design()))
sizes <- t(mapply(function(n, reps) {
  table <- on_cores(shapes, function(draw) {
    regrets(function() draw(n), c(ours, peers[1]), reps)
  })
  c(colSums(table), lost = sum(table[, "Mixture"] > table[, "ebnm"]))
}, 10^(2:4), c(30, 10, 3)))
rownames(sizes) <- c("100", "1,000", "10,000")
write_text(
  "Summed regret on 34 other shapes, 20 of them made at random. One is Cauchy,",
  "whose range makes ebnm's grid coarse and its regret large. At these three",
  "sizes ebnm beat the mixture on", toString(sizes[, "lost"]), "of the shapes."
)
write_rows("Rows", sizes[, colnames(sizes) != "lost"])

changing <- on_cores(c(tuning_designs(), further_designs()), function(design) {
  rowMeans(replicate(if (design$n < 100) 200 else 12, {
    data <- draw_design(design)
    x <- data$x
    s <- data$s
    tuned <- ebnm_kernel(
      x, s,
      bandwidth = "adaptive", monotone = TRUE, covariates = data$z
    )
    estimates <- cbind(
      "Mixture" = coef(ebnm_mixture(x, s, covariates = data$z)),
      "Mixture, one prior" = coef(ebnm_mixture(x, s, by_s = FALSE)),
      "Kernel, tuned" = coef(tuned), "ebnm" = coef(peers$ebnm(x, s)),
      "ashr" = ashr::get_pm(ashr::ash(x, s, "normal", mode = median(x)))
    )
    colSums((estimates - data$best)^2)
  }))
})
cat("## Priors that change with s or with covariates\n\n")
write_text(
  "Regret against the true Bayes rule, over 12 draws of 2,000 rows; s is",
  "mostly from 0.3 to 2. \"One prior\" has `by_s = FALSE` and no covariates,",
  "which the peers do not take either. ashr has its mode at the median."
)
write_rows("Design", changing)
check_target("Summed regret, nine designs by s", sum(changing[1:9, 1]), 70)
check_target("The two unrelated designs", sum(changing[1:2, 1]), 7)

constrained <- function(designs, prior, peer) {
  on_cores(designs, function(draw) {
    regrets(function() draw(1000), list(
      "Constrained" = function(x) ebnm_mixture(x, prior = prior),
      "Unconstrained" = ebnm_mixture, "ebnm's family" = peer
    ), 60)
  })
}
some <- function(n, share) rbinom(n, 1, share)
symmetric <- constrained(list(
  "Symmetric: 90% zeros" = function(n) some(n, 0.1) * rnorm(n, sd = 3),
  "Symmetric: 70% zeros, weak" = function(n) some(n, 0.3) * rnorm(n, sd = 1.5),
  "Symmetric: normal" = rnorm, "Symmetric: t, 3 df" = function(n) rt(n, 3),
  "Symmetric: uniform" = function(n) runif(n, -3, 3)
), "symmetric", ebnm::ebnm_normal_scale_mixture)
positive <- constrained(list(
  "Non-negative: 80% zeros, exponential" = function(n) {
    some(n, 0.2) * rexp(n, 1 / 3)
  },
  "Non-negative: exponential" = rexp, "Non-negative: log-normal" = rlnorm,
  "Non-negative: gamma" = function(n) rgamma(n, 3),
  "Non-negative: 0 or 4" = function(n) 4 * some(n, 0.1)
), "nonnegative", ebnm::ebnm_point_exponential)
cat("## Known constraints\n\n")
write_text(
  "Regret over 60 draws of 1,000 rows. ebnm's family is its normal scale",
  "mixture or its point-exponential prior, which is hard to beat where it is",
  "the truth."
)
write_rows("Means", rbind(symmetric, positive))
for (table in list(symmetric, positive)) {
  sums <- colSums(table)
  check_target("Constrained over the better other", sums[1] / min(sums[-1]), 1)
}

factorised <- on_cores(1:6, function(k) {
  loadings <- matrix(rnorm(600) * some(600, 0.3), 200)
  truth <- loadings %*% matrix(rnorm(300) * some(300, 0.6), 3)
  noisy <- truth + rnorm(length(truth))
  solver <- function(prior) {
    function(x, s, g_init, fix_g, output) {
      ebnm_mixture(
        x, s,
        prior = prior, g_init = g_init, fix_g = fix_g, output = output
      )
    }
  }
  solvers <- list(solver("auto"), solver("npmle"), ebnm::ebnm_point_normal)
  vapply(solvers, function(each) {
    fit <- flashier::flash(noisy, ebnm_fn = each, backfit = TRUE, verbose = 0)
    mean((fitted(fit) - truth)^2)
  }, 0)
})
errors <- fixed(colMeans(factorised), 4)
write_text(
  "In flashier, on six sparse matrices of rank 3 with 200 rows and 100",
  "columns, the mean squared error was", errors[1], "with `\"auto\"`,",
  errors[2],
  "with `\"npmle\"` and", errors[3], "with flashier's default, whose",
  "point-normal family is the truth there."
)
