# Whether intervals, discoveries and warnings keep their promises.
source("bench/common.R")
source("bench/designs.R")
source("bench/prior-designs.R")
library(ebkernel)
options(warn = -1)

runs_for <- function(design) min(max(8e4 %/% design$n, 8), 600)

intervals <- on_cores(interval_designs(), function(design) {
  averaged(runs_for(design), function() judged_all(design))
})
cat("## Intervals\n\n")
write_text(
  "Per cent of the true means within their 90% intervals, over 8 to 600 draws:",
  "of all the rows, and of the 5% with the largest x. Length is in units of s;",
  "the raw interval's is 3.29. An exact spike is covered too often, since no",
  "data can tell it from a narrow hump. The peers take s as known."
)
write_rows(
  "Design", intervals,
  "Coverage" = with_se(intervals, "our.cover"),
  "Top 5%" = with_se(intervals, "our.top"),
  "Length" = fixed(intervals[, "our.length"], 2),
  "ashr" = with_se(intervals, "ashr.cover"),
  "ebnm" = with_se(intervals, "ebnm.cover")
)
changing <- on_cores(c(tuning_designs(), further_designs()), function(design) {
  averaged(runs_for(design) / 2, function() judged_default(draw_design(design)))
})
span <- function(column) {
  paste0(paste(fixed(range(changing[, column])), collapse = "% to "), "%")
}
write_text(
  "On the", nrow(changing), "designs whose priors change, coverage was from",
  paste0(span("cover"), ", among the top 5% from ", span("top"), ", and wrong"),
  "signs were from", paste0(span("wrong"), ".")
)
check_target(
  "Coverage", c(intervals[, "our.cover"], changing[, "cover"]),
  at_least = 87
)
check_target(
  "Mean length, first eight", mean(intervals[1:8, "our.length"]), 1.9
)

calls <- on_cores(discovery_designs(), function(design) {
  averaged(max(runs_for(design), 30), function() {
    data <- draw_design(design)
    c(our = judged_default(data), ashr = judged_peer(data, "ashr"))
  })
})
noise <- on_cores(10^(1:4), function(n) {
  counts <- replicate(500, nrow(discoveries(ebnm_mixture(rnorm(n)))))
  c(any = 100 * mean(counts > 0), most = max(counts))
})
cat("## Discoveries\n\n")
write_text(
  "Each design has 30 draws or more. In 500 draws of pure noise at each of",
  "n = 10 to 10,000, under the default `null`, at most",
  paste0(
    fixed(max(noise[, "any"])), "% had a discovery, and none had more than"
  ),
  paste0(max(noise[, "most"]), ".")
)
write_rows(
  "Design", calls,
  "Right signs" = fixed(calls[, "our.right"]),
  "Wrong, %" = with_se(calls, "our.wrong"),
  "ashr: right signs" = fixed(calls[, "ashr.right"]),
  "ashr: wrong, %" = with_se(calls, "ashr.wrong")
)
gain <- calls[, "our.right"] / calls[, "ashr.right"]
check_target("Wrong signs", calls[, "our.wrong"], 6)
check_target("Right signs over ashr's", gain, at_least = 0.97)
check_target(
  "The same, one-sided", gain[c("One-sided", "Dense")], at_least = 1.1
)
check_target("Noise with a discovery", noise[, "any"], 5)

limma_then_ashr <- function(data) {
  moderated <- limma::squeezeVar(data$s^2, data$df)
  df <- data$df + moderated$df.prior
  fit <- ashr::ash(data$x, sqrt(moderated$var.post), df = if (df < Inf) df)
  judged(data, ashr::get_pm(fit), cbind(data$x, data$x), ashr::get_lfsr(fit))
}
studies <- do.call(c, lapply(c(2, 4, 10), function(df) {
  designs <- gene_designs(df)
  setNames(designs, paste0(df, " df, ", names(designs)))
}))
genes <- on_cores(studies, function(design) {
  averaged(40, function() {
    data <- draw_design(design)
    c(our = judged_default(data), peer = limma_then_ashr(data))
  })
})
cat("## Estimated standard errors\n\n")
write_text(
  "40 draws of 3,000 genes, 85% of them null, for six families of true",
  "variances. The peer is `limma::squeezeVar()`, then `ashr::ash(df = )`."
)
write_rows(
  "Variances", genes,
  "Error over the peer's" = fixed(
    genes[, "our.error"] / genes[, "peer.error"], 3
  ),
  "Coverage, %" = with_se(genes, "our.cover"),
  "Right signs" = fixed(genes[, "our.right"], 0),
  "Wrong, %" = with_se(genes, "our.wrong"),
  "Peer: right signs" = fixed(genes[, "peer.right"], 0),
  "Peer: wrong, %" = with_se(genes, "peer.wrong")
)
check_target("Wrong signs with estimated s", genes[, "our.wrong"], 6)

resampled <- function(mu) function(n) sample(mu, n, TRUE)
means <- c(lapply(twenty_designs(), resampled), other_designs())
any_x <- function(n) rnorm(n, sample(means, 1)[[1]](n))
honest <- list(
  "The designs above, one s" = function(n) list(any_x(n)),
  "Random priors, unequal s" = function(n) {
    unname(draw_design(replace(random_prior_design(), "n", n))[c("x", "s")])
  },
  "Genes, estimated s" = function(n) {
    design <- sample(studies, 1)[[1]]
    draw_design(replace(design, "n", n))[c("x", "s", "df")]
  },
  "Rounded to 0 to 3 decimals" = function(n) {
    list(round(any_x(n), sample(0:3, 1)))
  },
  "Roots of Poisson counts" = function(n) {
    list(2 * sqrt(rpois(n, rgamma(n, 2) * 10^runif(1, -0.5, 1.5)) + 3 / 8))
  },
  "Arcsines of proportions" = function(n) {
    tries <- sample(10:10^runif(1, 1.3, 2.7), n, TRUE)
    hits <- rbinom(n, tries, rbeta(n, 3, 10^runif(1, 0.5, 1.7)))
    list(asin(sqrt((hits + 0.25) / (tries + 0.5))), 0.5 / sqrt(tries))
  },
  "Differences of counts" = function(n) {
    rate <- rgamma(n, 4) * 10^runif(1, 0, 1.5)
    a <- rpois(n, rate)
    b <- rpois(n, rate)
    list(a - b, sqrt(a + b + 1))
  },
  "Log ratios of counts" = function(n) {
    rate <- rgamma(n, 4) * 10^runif(1, 0, 2)
    a <- rpois(n, rate * exp(rnorm(n, sd = 0.2))) + 0.5
    b <- rpois(n, rate) + 0.5
    list(log(a / b), sqrt(1 / a + 1 / b))
  },
  "Log odds" = function(n) {
    tries <- sample(5:10^runif(1, 1.3, 3), n, TRUE)
    hits <- rbinom(n, tries, rbeta(n, 2, 10^runif(1))) + 0.5
    misses <- tries + 1 - hits
    list(log(hits / misses), sqrt(1 / hits + 1 / misses))
  },
  "x and s to 1 to 3 digits" = function(n) {
    s <- exp(rnorm(n, sd = 0.4))
    x <- rnorm(n, rexp(n) * rbinom(n, 1, 0.2), s)
    lapply(list(x, s), signif, sample(3, 1))
  },
  "Positive, far from zero" = function(n) list(rnorm(n, 5 + rexp(n))),
  "Well-separated means" = function(n) list(rnorm(n, sample(c(-8, 8), n, TRUE)))
)
warns <- function(data) {
  estimate <- if ("df" %in% names(data)) ebnm_mixture else ebnm_kernel
  # Where s is computed from x, the kernel rule is right to warn of that.
  fit <- function() {
    suppressWarnings(do.call(estimate, data), classes = "ebkernel_s_follows_x")
  }
  inherits(tryCatch(fit(), warning = identity), "warning")
}
alarms <- on_cores(honest, function(draw) {
  averaged(1000, function() {
    c(warned = 100 * warns(draw(round(10^runif(1, 1.5, 4.5)))), idle = 0)
  })
})
arms <- published("upworthy-arms.csv")
rate <- (arms$clicks + 0.5) / (arms$impressions + 1)
players <- subset(published("batting-2005.csv"), at_bats_1 >= 11)
real <- list(
  list(published("prostate-z.csv")$z), published("atlas-tracts.csv"),
  list(rate, sqrt(rate * (1 - rate) / arms$impressions)),
  with(players, list(
    asin(sqrt((hits_1 + 0.25) / (at_bats_1 + 0.5))), 0.5 / sqrt(at_bats_1)
  ))
)
cat("## False warnings\n\n")
write_text(
  "Per cent of 1,000 honest data sets, of 30 to 30,000 rows, that got a",
  "warning. Of four real data sets (those above, and Opportunity Atlas",
  "tracts),", sum(vapply(real, warns, TRUE)), "got one."
)
write_rows("Data", alarms, "Warned, %" = with_se(alarms, "warned"))
check_target("False warnings", alarms[, "warned"], 1)
