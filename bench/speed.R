# Time and memory on real-shaped data, in units of dnorm() on the same rows.
source("bench/common.R")
library(ebkernel)
options(ebkernel.threads = 2)
set.seed(1)

study <- function(n, spread = 0.4) {
  s <- exp(rnorm(n, sd = spread))
  x <- sparse_draw(n, s)
  z <- data.frame(a = rnorm(n), b = runif(n), c = rnorm(n))
  list(
    x = x, s = s, equal = sparse_draw(n), related = s * sparse_draw(n), z = z,
    moved = x + z$a / 2 + z$b, estimated = s * sqrt(rchisq(n, 4) / 4)
  )
}

jobs_on <- function(d) {
  kernel <- ebnm_kernel(d$x, d$s)
  mixture <- ebnm_mixture(d$x, d$s)
  list(
    "`ebnm_kernel(x)`" = function() ebnm_kernel(d$equal),
    "`ebnm_mixture(x)`" = function() ebnm_mixture(d$equal),
    "`ebnm_kernel(x, s)`" = function() ebnm_kernel(d$x, d$s),
    "Its `summary()`" = function() summary(kernel),
    "`ebnm_mixture(x, s)`" = function() ebnm_mixture(d$x, d$s),
    "The same, means that grow with s" = function() {
      ebnm_mixture(d$related, d$s)
    },
    "The same, `df = 4`" = function() ebnm_mixture(d$x, d$estimated, df = 4),
    "The same, three covariates" = function() {
      ebnm_mixture(d$moved, d$s, covariates = d$z)
    },
    "`confint()`" = function() confint(mixture),
    "`discoveries()`" = function() discoveries(mixture)
  )
}

measured <- function(n) {
  d <- study(n)
  jobs <- jobs_on(d)
  units <- list(function() dnorm(d$x, 0, d$s), function() d$x * 2)
  times <- do.call(seconds, c(units, jobs, rounds = 5))
  own <- times[-(1:2)]
  cbind(seconds = own, dnorm = own / times[1], double = own / times[2])
}
# Freed memory then goes back to the system, so that each peak can be seen.
Sys.setenv(MALLOC_MMAP_THRESHOLD_ = 2^20)
memory <- in_child(function(study, jobs_on) {
  library(ebkernel)
  options(ebkernel.threads = 2)
  sapply(c(1e6, 1e7), function(n) vapply(jobs_on(study(n)), peak_bytes, 0))
}, study, jobs_on)
Sys.unsetenv("MALLOC_MMAP_THRESHOLD_")
small <- measured(1e6)
large <- measured(1e7)
unit_of <- function(times) times[1, "seconds"] / times[1, "dnorm"]

cat("## Speed\n\n")
write_text(
  "Ten million rows. A tenth of the means are N(0, 9) and the rest zero; where",
  "s is given, it is log-normal with sd(log s) = 0.4. Times are also given",
  "over those of `dnorm(x, 0, s)`, about one pass over the rows, and of `x *",
  "2`, which is mostly the cost of new memory. Peak memory is over the size of",
  "x, the result included. Growth is from one million rows to ten; the time",
  "of `dnorm()` itself grew", fixed(unit_of(large) / unit_of(small), 0),
  "times. The ratios vary with the machine: they are smaller where new memory",
  "is costly."
)
write_rows(
  "Job", large,
  "Seconds" = fixed(large[, "seconds"], 2),
  "Over `dnorm()`" = figure(large[, "dnorm"], 2),
  "Over `x * 2`" = figure(large[, "double"], 2),
  "Peak memory" = fixed(memory[, 2] / 8e7),
  "Growth in time" = fixed(large[, "seconds"] / small[, "seconds"]),
  "Growth in memory" = fixed(memory[, 2] / memory[, 1])
)
goals <- c(NA, 1, NA, 2, 4, NA, 10, 15)
for (k in which(!is.na(goals))) {
  check_target(rownames(large)[k], large[k, "dnorm"], goals[k])
}
check_target("Intervals and discoveries, 1e6 rows", small[9:10, "dnorm"], 10)
check_target("Memory with covariates, over x", memory[8, 2] / 8e7, 14)
check_target("Growth in time", large[, "seconds"] / small[, "seconds"], 12)
check_target("Growth in memory", memory[, 2] / memory[, 1], 12)

# A million rows whose s is spread over twelve orders of magnitude, and the same
# kind of table with an ordinary s.
wide_and_ordinary <- function(draw_means, df = Inf) {
  n <- 1e6
  errors <- list(10^runif(n, -6, 6), exp(rnorm(n, sd = 0.4)))
  jobs <- lapply(errors, function(s) {
    x <- rnorm(n, draw_means(n), s)
    if (df < Inf) s <- s * sqrt(rchisq(n, df) / df)
    function() suppressWarnings(ebnm_mixture(x, s, df = df))
  })
  do.call(seconds, c(jobs, rounds = 3))
}
awkward <- rbind(
  "Sparse means, `df = 5`" = wide_and_ordinary(function(n) {
    rbinom(n, 1, 0.1) * rnorm(n, sd = 3)
  }, 5),
  "Cauchy means" = wide_and_ordinary(rcauchy)
)
write_text(
  "Seconds of `ebnm_mixture()` on a million rows, with s log-uniform from 1e-6",
  "to 1e6, and with s as above."
)
write_rows(
  "Table", awkward,
  "Wide s" = figure(awkward[, 1], 2), "Ordinary s" = figure(awkward[, 2], 2),
  "Ratio" = figure(awkward[, 1] / awkward[, 2], 2)
)
check_target("Widely spread s", awkward[, 1] / awkward[, 2], 5)

rivals <- list(
  "`ashr::ash()`, normal components" = function(x, s) ashr::ash(x, s, "normal"),
  "`ebnm::ebnm_point_normal()`" = function(x, s) ebnm::ebnm_point_normal(x, s),
  "`ebnm::ebnm_npmle()`" = function(x, s) ebnm::ebnm_npmle(x, s)
)
with_limma <- function(x, s) {
  moderated <- limma::squeezeVar(s^2, 4)
  df <- 4 + moderated$df.prior
  ashr::ash(x, sqrt(moderated$var.post), df = if (df < Inf) df)
}
beside <- sapply(c(2e4, 1e6), function(n) {
  d <- study(n)
  c(
    seconds("`ebnm_mixture(x, s)`" = function() ebnm_mixture(d$x, d$s)),
    vapply(rivals, peer_seconds, 0, d$x, d$s),
    seconds("`ebnm_mixture(x, s, df = 4)`" = function() {
      ebnm_mixture(d$x, d$estimated, df = 4)
    }),
    "limma, then `ashr::ash(df = )`" = peer_seconds(
      with_limma, d$x, d$estimated
    )
  )
})
shown <- ifelse(beside < Inf, figure(beside, 2), "stopped")
write_text(
  "Seconds beside the peers, which were stopped at two minutes or 16 GB.",
  "ebnm's point-normal prior is its quickest for sparse means, and has two",
  "parameters."
)
write_rows(
  "Call", beside,
  "20,000 rows" = shown[, 1], "A million rows" = shown[, 2]
)
check_target("Speed-up with df", beside[6, 1] / beside[5, 1], at_least = 20)

usual <- study(1e4)
wide <- study(1e4, 2)
fit <- ebnm_kernel(usual$x, usual$s)
awkward <- seconds(
  function() ebnm_mixture(usual$x, usual$s),
  function() ebnm_mixture(wide$x, wide$s),
  function() ebnm_mixture(wide$x, wide$s, prior = "npmle"),
  function() predict(fit, rev(usual$x), usual$s),
  function() predict(fit, usual$x + 30, usual$s)
)
gtex <- flashier::gtex
bounds <- numeric(2)
factorising <- function(k, ...) {
  function() {
    bounds[k] <<- flashier::flash(gtex, ..., backfit = TRUE, verbose = 0)$elbo
  }
}
flash <- seconds(
  factorising(1, ebnm_fn = ebnm_mixture), factorising(2),
  rounds = 3
)
write_text(
  "With 10,000 rows and sd(log s) = 2, `ebnm_mixture()` took",
  fixed(awkward[2] / awkward[1]),
  "times as long as at 0.4, and `\"npmle\"` took",
  fixed(awkward[3], 2), "seconds. `predict()` on a kernel fit took",
  fixed(awkward[5] / awkward[4]),
  "times as long far outside the data as inside.",
  "On its `gtex` data, flashier with backfitting took", fixed(flash[1]),
  "seconds with `ebnm_mixture()` and", fixed(flash[2]), "with its default, and",
  "ended with an evidence bound higher by", paste0(fixed(-diff(bounds), 0), ".")
)
check_target("Wide errors over usual ones", awkward[2] / awkward[1], 3)
check_target("Seconds of npmle on wide errors", awkward[3], 1)
check_target("flashier's time over its default's", flash[1] / flash[2], 1)
