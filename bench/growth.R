# Time across the sizes at which a fit changes its path, and that of the oracle.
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
parts <- seconds(
  function() oracle_risk(x, s), function() dnorm(x, 0, s),
  rounds = 3
)
cat("## Time by size\n\n")
write_text(
  "Seconds of `ebnm_mixture(x, s)` on both sides of each change of path. Each",
  "size has its own draw. With 100,000 different means and errors,",
  "`oracle_risk()` took", fixed(parts[1] / parts[2], 0), "times as long as",
  "`dnorm()`."
)
do.call(write_rows, c(list("Rows", times), as.data.frame(fixed(times, 3))))
check_target("The oracle over dnorm()", parts[1] / parts[2], 500)
