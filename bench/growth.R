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

# A long table with widely spread s should fit as well as the true prior does.
set.seed(1)
s <- 10^runif(1e6, -6, 6)
x <- rnorm(1e6, rbinom(1e6, 1, 0.1) * rnorm(1e6, sd = 3), s)
s <- s * sqrt(rchisq(1e6, 5) / 5)
fit_with <- function(...) {
  c(logLik(ebnm_mixture(x, s, df = 5, output = "log_likelihood", ...)))
}
truth <- normal_mixture(c(0.9, 0.1), 0, c(0, 3))
gap <- fit_with() - fit_with(g_init = truth, fix_g = TRUE)
check_target("Log likelihood from the truth's, with wide s", abs(gap), 20)
