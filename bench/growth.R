# Time across the sizes at which a fit changes its path, and what the fast forms
# of the posterior and of the oracle buy.
source("bench/common.R")
library(ebkernel)
options(warn = -1, ebkernel.threads = 2)
set.seed(1)

limits <- vapply(
  c("search", "screen", "raw", "fit", "surface"), ebkernel:::size_limit, 0
)
sizes <- sort(c(100, 1000, limits, limits + 1, 1e6))
times <- t(vapply(sizes, function(n) {
  s <- rlnorm(n, 0, 0.4)
  z <- sparse_draw(n)
  x <- sparse_draw(n, s)
  seconds(
    "No relation to s" = function() ebnm_mixture(x, s),
    "Means that grow with s" = function() ebnm_mixture(z * s, s),
    rounds = 3
  )
}, numeric(2)))
rownames(times) <- fixed(sizes, 0)

s <- rlnorm(1e5, 0, 0.4)
x <- sparse_draw(1e5, s)
fit <- ebnm_mixture(s * sparse_draw(1e5), s)
rows <- ebkernel:::observed_rows(fit$observed)
# Rows with a baseline take the exact posterior, one at a time.
alone <- c(rows, list(baseline = numeric(1e5)))
means <- function(rows) ebkernel:::summarise_posterior(fit$model, rows, "mean")
parts <- seconds(
  function() means(alone), function() means(rows), function() oracle_risk(x, s),
  function() dnorm(x, 0, s),
  rounds = 3
)
cat("## Time by size\n\n")
write_text(
  "Seconds of `ebnm_mixture(x, s)` on both sides of each change of path. Each",
  "size has its own draw. Batches give posteriors",
  fixed(parts[1] / parts[2], 0),
  "times as fast as the exact form that they are tested against. With 100,000",
  "different means and errors, `oracle_risk()` took",
  fixed(parts[3] / parts[4], 0), "times as long as `dnorm()`."
)
do.call(write_rows, c(list("Rows", times), as.data.frame(fixed(times, 3))))
check_target("The oracle over dnorm()", parts[3] / parts[4], 500)
