# The headline figures: designs that played no part in tuning, and real data.
source("bench/common.R")
source("bench/prior-designs.R")
library(ebkernel)
options(warn = -1)

set.seed(20)
designs <- replicate(300, random_prior_design(), simplify = FALSE)
runs <- on_cores(designs, function(design) c(judged_all(design), n = design$n))
summaries <- t(sapply(c("our", "ashr", "ebnm"), function(method) {
  column <- function(name) runs[, paste0(method, ".", name)]
  values <- cbind(
    excess = 100 * column("regret") / runs[, "n"], cover = column("cover"),
    wrong = column("wrong"), right = column("right")
  )
  errors <- apply(values, 2, sd) / sqrt(nrow(values))
  c(
    colMeans(values), setNames(errors, paste(names(errors), "se")),
    poor = 100 * mean(column("cover") < 80),
    beats = 100 * mean(column("regret") < runs[, "our.regret"])
  )
}))
rownames(summaries) <- c("`ebnm_mixture()`", "ashr", "ebnm")

cat("## Priors made at random\n\n")
write_text(
  "One data set from each of 300 priors made at random, with 100 to 5,000 rows",
  "and unequal errors. In about four in ten the prior changes with s. Excess",
  "error is the mean squared distance from the true Bayes estimate, in per",
  "cent of a typical row's variance. Coverage is of 90% intervals. Here and",
  "below, ashr is `ash()` with normal components, and ebnm is `ebnm_npmle()`.",
  "The simulated errors are independent, so our discoveries and intervals here",
  "and below have `null = \"theoretical\"`."
)
write_rows(
  "Method", summaries,
  "Excess error" = with_se(summaries, "excess", 2),
  "Data sets where it beats ours, %" = c("", fixed(summaries[-1, "beats"], 0)),
  "Coverage, %" = with_se(summaries, "cover"),
  "Data sets covered under 80%, %" = fixed(summaries[, "poor"], 0),
  "Right signs" = fixed(summaries[, "right"], 0),
  "Wrong signs, %" = with_se(summaries, "wrong")
)

# Each gives x and s, and an independent `again` with its own standard error.
batting <- function() {
  players <- published("batting-2005.csv")
  players <- players[players$at_bats_1 >= 11, ]
  angle <- function(hits, tries) asin(sqrt((hits + 0.25) / (tries + 0.5)))
  later <- ifelse(players$at_bats_2 >= 11, players$at_bats_2, NA)
  list(
    x = angle(players$hits_1, players$at_bats_1),
    s = 0.5 / sqrt(players$at_bats_1),
    again = angle(players$hits_2, later), again_s = 0.5 / sqrt(later)
  )
}

headlines <- function() {
  arms <- published("upworthy-arms.csv")
  a <- match(unique(arms$test), arms$test)
  difference <- function(clicks, shown) {
    p <- (clicks + 0.5) / (shown + 1)
    variance <- p * (1 - p) / (shown + 1)
    rate <- clicks / shown
    list(rate[a] - rate[a + 1], sqrt(variance[a] + variance[a + 1]))
  }
  shown <- arms$impressions %/% 2
  early <- rhyper(
    nrow(arms), arms$clicks, arms$impressions - arms$clicks, shown
  )
  setNames(c(
    difference(early, shown),
    difference(arms$clicks - early, arms$impressions - shown)
  ), c("x", "s", "again", "again_s"))
}

# Noise that is added to one copy and taken from the other makes them
# independent.
thinned <- function(x, s) {
  noise <- rnorm(length(x), sd = s)
  list(
    x = x + noise / 2, s = s * sqrt(1.25), again = x - 2 * noise,
    again_s = s * sqrt(5)
  )
}

methods <- list(
  "`ebnm_mixture()`" = function(x, s) coef(ebnm_mixture(x, s)),
  "Kernel, adaptive and monotone" = function(x, s) {
    coef(ebnm_kernel(x, s, bandwidth = "adaptive", monotone = TRUE))
  },
  "ashr, mode estimated" = function(x, s) {
    ashr::get_pm(ashr::ash(x, s, "normal", mode = "estimate"))
  },
  "ebnm" = function(x, s) coef(ebnm::ebnm_npmle(x, s))
)
hold_outs <- list(
  "Batting averages, 2005" = batting, "Upworthy headline tests" = headlines,
  "Prostate z-scores" = function() thinned(published("prostate-z.csv")$z, 1)
)
scores <- on_cores(hold_outs, function(split) {
  errors <- replicate(if (identical(split, batting)) 1 else 10, {
    data <- split()
    estimates <- lapply(methods, function(method) method(data$x, data$s))
    vapply(c(list(data$x), estimates), function(estimate) {
      sum((data$again - estimate)^2 - data$again_s^2, na.rm = TRUE)
    }, 0)
  })
  rowSums(errors)[-1] / sum(errors[1, ])
})

cat("## Real hold-outs\n\n")
write_text(
  "Squared error against held-out data, less their own noise, as a share of",
  "the raw estimates'. Batting is Brown's (2008) split by half season;",
  "differences under 0.05 mean little, and the method was tuned with it.",
  "The headline tests' readers are split at random. The z-scores are",
  "split by adding noise to one copy and taking it from another. Those two",
  "pool ten splits."
)
do.call(write_rows, c(list("Data", scores), as.data.frame(fixed(scores, 3))))
check_target("Batting", scores[1, 1], 0.32)
check_target("Headline lifts", scores[2, 1], 0.45)
