# Totals, differences and winners.
source("bench/common.R")
source("tests/testthat/helper-records.R")
library(ebkernel)
options(ebkernel.threads = 1, warn = -1)

# A design returns a `fit`, the true values `mu`, and the other arguments of
# posterior_total().
winners <- function(n, means, s = function(n) rep(1, n), ...) {
  function() {
    mu <- means(n)
    s <- s(n)
    x <- rnorm(n, mu, s)
    list(fit = ebnm_mixture(x, s, ...), mu = mu, rows = which(x / s > 1.645))
  }
}

in_groups <- function(groups, size, between, within, pairs = FALSE, ...) {
  function() {
    g <- gl(groups, size)
    mu <- rnorm(groups, sd = between)[g] + rnorm(groups * size, sd = within)
    table <- data.frame(x = rnorm(groups * size, mu), g = g)
    fit <- ebnm_mixture(x ~ g, 1, data = table, ...)
    c(list(fit = fit, mu = mu), chosen_in(g, pairs))
  }
}

# All the rows of each group, or its first less its second.
chosen_in <- function(g, pairs) {
  if (!pairs) {
    return(list(rows = seq_along(g), by = g))
  }
  rows <- which(sequence(tabulate(g)) <= 2)
  list(rows = rows, by = g[rows], weights = rep(c(1, -1), nlevels(g)))
}

top_fifth <- function(families) {
  function() {
    records <- make_records(sample(families, 1)[[1]])
    means <- means_of(records)$mean
    rows <- head(order(-means), length(means) / 5)
    list(fit = fit_records(records), mu = records$mu, rows = rows)
  }
}

of_arms <- function(right, choice, ...) {
  function() {
    arms <- make_arms(...)
    chosen <- if (choice == "winners") {
      list(rows = which(arms$treated > arms$control + 10))
    } else {
      chosen_in(arms$test, choice == "pairs")
    }
    c(list(fit = fit_arms(arms, right), mu = arms$lift), chosen)
  }
}

weak <- function(n) rnorm(n, sd = 0.5)
sparse <- function(n) rbinom(n, 1, 0.1) * rnorm(n, sd = 3)
unequal <- function(n) rlnorm(n, sdlog = 0.5)
designs <- list(
  "Significant rows, weak effects" = winners(1000, weak),
  "The same, 100 rows" = winners(100, weak),
  "The same, 20,000 rows" = winners(2e4, weak),
  "The same, `\"npmle\"`" = winners(1000, weak, prior = "npmle"),
  "Significant rows, sparse effects" = winners(2000, sparse),
  "Significant rows, skewed effects, unequal s" = winners(1000, rexp, unequal),
  "Significant rows, heavy tails" = winners(1000, function(n) rt(n, 3) / 2),
  "Winning arms" = of_arms("1", "winners", 1000, 1, 0.1),
  "Winning arms, shared controls" = of_arms("1", "winners", 200, 5, 0, 0.14),
  "Top fifth of units of records" = top_fifth(record_families[1:7]),
  "Groups of 10" = in_groups(300, 10, 1, 0.2),
  "Groups of 50, faint effects" = in_groups(30, 50, 0.2, 0.7),
  "Six groups of 100" = in_groups(6, 100, 1, 0.5),
  "Groups of 10, `\"npmle\"`" = in_groups(100, 10, 1, 0.5, prior = "npmle"),
  "Tests of 4 arms" = of_arms("test", "all", 100, 4, 0.2, 0.13, base_sd = 0.5),
  "The same, one base rate" = of_arms("test", "all", 100, 4, 0.2, 0.13),
  "Pairs in a group, sd 0.2" = in_groups(300, 10, 1, 0.2, TRUE),
  "Pairs in a group, sd 0.5" = in_groups(300, 10, 1, 0.5, TRUE),
  "Pairs in a group, sd 1" = in_groups(100, 4, 1, 1, TRUE),
  "Pairs of arms" = of_arms("1", "pairs", 200, 4, 0, 0.2),
  "The same, `~ test`" = of_arms("test", "pairs", 200, 4, 0.2, 0.13, 3000, 0.5)
)

judge_totals <- function(made) {
  total <- posterior_total(made$fit, made$rows, made$by, made$weights, 0.9)
  terms <- made$mu[made$rows]
  if (!is.null(made$weights)) terms <- terms * made$weights
  truth <- if (is.null(made$by)) sum(terms) else c(rowsum(terms, made$by))
  c(
    cover = 100 * mean(total$lower <= truth & truth <= total$upper),
    squared_z = mean(((total$estimate - truth) / total$sd)^2, na.rm = TRUE)
  )
}

runs <- ifelse(seq_along(designs) <= 10, 200, 30)
results <- on_cores(Map(list, designs, runs), function(each) {
  averaged(each[[2]], function() judge_totals(each[[1]]()))
})
length_ratio <- 1 / sqrt(results[, "squared_z"])

cat("## Totals and differences\n\n")
write_text(
  "`posterior_total()` in 200 draws of each design, or 30 of those that give",
  "many sums. The length is the stated sd over the one that would give the",
  "errors a mean squared z-score of 1."
)
write_rows(
  "Sum", results,
  "Coverage of 90% intervals, %" = with_se(results, "cover"),
  "Length" = fixed(length_ratio, 2)
)
check_target("Selected rows", results[1:9, "cover"], at_least = 85)
check_target("Top fifth", results[10, "cover"], at_least = 84)
check_target("Groups", results[11:16, "cover"], at_least = 85)
check_target("Pairs, least", results[17:21, "cover"], at_least = 87)
check_target("Pairs, most", results[17:21, "cover"], 93)
check_target("Length of totals", length_ratio[1:16], 1.5)

set.seed(1)
best <- do.call(rbind, lapply(rep(c(0.3, 0.6, 1.5), each = 5), function(sd) {
  made <- in_groups(300, 4, 1, sd)()
  data.frame(
    stated = posterior_rank(made$fit, by = made$by)$prob_best,
    true = made$mu == ave(made$mu, made$by, FUN = max)
  )
}))
edges <- c(0, 0.1, 0.2, 0.4, 0.6, 0.8, 1)
band <- cut(best$stated, edges, include.lowest = TRUE)
shares <- rowsum(as.matrix(best), band) / tabulate(band)
errors <- sqrt(shares[, 2] * (1 - shares[, 2]) / tabulate(band))

write_text("The chance of being the best of four rows, in 4,500 groups:")
write_rows(
  "`prob_best`", shares,
  "Mean stated" = fixed(shares[, 1], 3),
  "Share that are best" = paste(fixed(shares[, 2], 3), "±", fixed(errors, 3))
)
check_target("Chance of being best", abs(shares[, 1] - shares[, 2]), 0.05)

lifts <- averaged(20, function() {
  lift <- rlnorm(5000, sdlog = 0.3) - 1
  treated <- rbinom(5000, 1500, 0.015 * (1 + lift))
  control <- rbinom(5000, 1500, 0.015)
  estimates <- coef(ebnm_mixture(from_arms(treated, 1500, control, 1500)))
  chosen <- treated > 1.5 * control
  c(ratio = mean(estimates[chosen]) / mean(lift[chosen]), idle = 0)
})

options(ebkernel.threads = 2)
s <- unequal(1e6)
x <- sparse_draw(1e6, s)
fit <- ebnm_mixture(x, s)
times <- seconds(function() posterior_total(fit), function() ebnm_mixture(x, s))

write_text(
  "Among 5,000 lifts with about 23 events an arm, the estimates of those whose",
  "raw lift is over 50% average", with_se(t(lifts), "ratio", 3), "times their",
  "true mean. The total of a million rows with unequal s takes",
  fixed(times[1] / times[2]), "times as long as their fit."
)
check_target("Selected lifts", abs(lifts[["ratio"]] - 1), 0.05)
check_target("Time of a total", times[1] / times[2], 3)
