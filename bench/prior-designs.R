# Designs in which each row's true prior is known, so that its Bayes estimate is
# too. A prior is a function of s and of a data frame of covariates `z`. It
# returns parts, each with one value or one for each row.

part <- function(weight, mean = 0, sd = 0) list(weight, mean, sd)

prior_design <- function(n, prior, s = function(n) rep(1, n), z = NULL,
                         bias = 0, df = Inf) {
  if (!is.function(prior)) {
    parts <- prior
    prior <- function(s, z) parts
  }
  list(n = n, prior = prior, s = s, z = z, bias = bias, df = df)
}

spread_between <- function(low, high) {
  function(n) low * (high / low)^runif(n)
}

# x, s, the covariates z, the true means mu, and the Bayes estimates `best`.
draw_design <- function(design) {
  n <- design$n
  s <- design$s(n)
  z <- if (!is.null(design$z)) design$z(n)
  parts <- design$prior(s, z)
  column <- function(k) sapply(parts, function(each) rep_len(each[[k]], n))
  weight <- column(1) / rowSums(column(1))
  below <- weight %*% upper.tri(diag(length(parts)), diag = TRUE)
  chosen <- cbind(seq_len(n), pmin(rowSums(below < runif(n)) + 1, ncol(below)))
  mu <- rnorm(n, column(2)[chosen], column(3)[chosen])
  x <- rnorm(n, mu + design$bias * s, s)
  variance <- column(3)^2 + s^2
  odds <- weight * dnorm(x, column(2), sqrt(variance))
  pulled <- x + (column(2) - x) * s^2 / variance
  if (design$df < Inf) s <- s * sqrt(rchisq(n, design$df) / design$df)
  list(
    x = x, s = s, z = z, mu = mu, df = design$df,
    best = rowSums(odds * pulled) / rowSums(odds)
  )
}

# A spike at zero whose log odds are given, beside one normal part.
spike_beside <- function(odds, mean, sd) {
  list(part(plogis(odds)), part(plogis(-odds), mean, sd))
}

# The package's constants were tuned on these.
tuning_designs <- function() {
  usual <- spread_between(0.3, 2)
  by_s <- function(prior, s = usual) prior_design(2000, prior, s)
  list(
    "No relation, sparse" = by_s(list(part(9), part(1, 0, 3))),
    "No relation, dense" = by_s(list(part(1, 1, 1))),
    "Mean equals the variance" = by_s(
      function(s, z) list(part(1, s^2)), function(n) sqrt(runif(n, 0.1, 1))
    ),
    "Two groups of s" = by_s(
      function(s, z) list(part(1, 2 * (s < 0.5), s)),
      function(n) sqrt(0.1 + 0.4 * rbinom(n, 1, 0.5))
    ),
    "Two branches" = by_s(
      function(s, z) list(part(1, s), part(1, 5 * s)), spread_between(0.3, 1)
    ),
    "Mean waves with s" = by_s(function(s, z) {
      list(part(1, 1.5 * sin(2.5 * log(s)), 0.4))
    }),
    "Scale grows with s" = by_s(function(s, z) {
      list(part(4), part(1, 0, 3 * s))
    }),
    "Scale falls with s" = by_s(function(s, z) list(part(1, 0, 0.6 / s))),
    "Zeros grow with s" = by_s(function(s, z) {
      spike_beside(1 + 3 * log(s), 0, 3)
    })
  )
}

further_designs <- function() {
  usual <- spread_between(0.3, 2)
  by_s <- function(prior) prior_design(2000, prior, usual)
  by_z <- function(prior, n = 2000, s = usual) {
    z <- function(n) data.frame(u = rnorm(n), v = runif(n))
    prior_design(n, prior, s, z)
  }
  list(
    "Two labs, other means" = by_s(function(s, z) {
      list(part(1, 1.5 * (s > 0.8), 0.5))
    }),
    "Two labs, other sparsity" = by_s(function(s, z) {
      spike_beside(ifelse(s > 0.6, 3, 0), 0, 2.5)
    }),
    "One-sided, share falls with s" = by_s(function(s, z) {
      spike_beside(1.5 + 2 * log(s), 3, 0.7)
    }),
    "Two humps, share changes with s" = by_s(function(s, z) {
      list(part(s^2, -1.5, 0.4), part(1, 2, 0.4))
    }),
    "Idle covariates" = by_z(list(part(9), part(1, 0, 3))),
    "Covariate moves the mean" = by_z(function(s, z) list(part(1, z$u, 0.5))),
    "Covariate sets the scale" = by_z(function(s, z) {
      list(part(1, 0, exp(0.7 * z$u)))
    }),
    "Covariate sets the share of zeros" = by_z(function(s, z) {
      spike_beside(4 - 5 * z$v, 2, 1.5)
    }),
    "Covariate moves the signals" = by_z(function(s, z) {
      spike_beside(1, 2 * z$u, 0.7)
    }),
    "Covariates, 20 rows" = by_z(function(s, z) list(part(1, z$u, 0.5)), 20)
  )
}

interval_designs <- function() {
  list(
    "Exact spike" = prior_design(2000, list(part(9), part(1, 0, 2.5))),
    "Narrow hump" = prior_design(2000, list(part(9, 0, 0.25), part(1, 0, 2.5))),
    "Skewed" = prior_design(2000, list(part(4, 0, 0.3), part(1, -3, 1))),
    "Normal" = prior_design(2000, list(part(1, 0, 1))),
    "Two humps" = prior_design(1000, list(part(1, -2, 0.5), part(1, 2, 0.5))),
    "Faint, 200 rows" = prior_design(200, list(part(1, 0, 0.4))),
    "Faint, 30 rows" = prior_design(30, list(part(1, 0, 0.5))),
    "Faint, 8 rows" = prior_design(8, list(part(1, 0, 0.6))),
    "Faint, off zero" = prior_design(500, list(part(1, 3, 0.3))),
    "Wide, 8 rows" = prior_design(8, list(part(1, 1, 2.5))),
    "Wide, 40 rows" = prior_design(40, list(part(1, 0, 1.5))),
    "Spike, 50 rows" = prior_design(50, list(part(4), part(1, 0, 3))),
    "Three humps" = prior_design(
      3000, list(part(1, -3, 0.3), part(2, 0, 0.3), part(1, 4, 0.6))
    ),
    "Narrow hump, 50,000 rows" = prior_design(
      5e4, list(part(19, 0, 0.12), part(1, 0, 3))
    ),
    "Hump, unequal s" = prior_design(
      1000, list(part(4, 0.2, 0.2), part(1, 0, 2)), spread_between(0.3, 3)
    ),
    "Faint, 4 df" = prior_design(
      1000, list(part(1, 0, 0.5)), spread_between(0.7, 1.4),
      df = 4
    )
  )
}

discovery_designs <- function() {
  sparse <- list(part(9), part(1, 0, 2.5))
  list(
    "Sparse" = prior_design(5000, list(part(9), part(1, 0, 3))),
    "Bias of 0.03 s" = prior_design(2e4, sparse, bias = 0.03),
    "One-sided" = prior_design(5000, list(part(85), part(15, 3, 1))),
    "Weak" = prior_design(5000, list(part(7), part(3, 0, 1.5))),
    "Dense" = prior_design(5000, list(part(1, 1, 1.5))),
    "Bias of 0.05 s" = prior_design(2e4, sparse, bias = 0.05),
    "Very sparse" = prior_design(1e4, list(part(99), part(1, 0, 4))),
    "Sparse, 200 rows" = prior_design(200, list(part(4), part(1, 0, 3))),
    "Sparse, unequal s" = prior_design(3000, sparse, spread_between(0.3, 3)),
    "One-sided and weak" = prior_design(3000, list(part(3), part(1, 1.5, 0.5))),
    "Narrow hump" = prior_design(5000, list(part(9, 0, 0.25), part(1, 0, 3)))
  )
}

# Genes, with true standard errors from six families.
gene_designs <- function(df) {
  errors <- list(
    "inverse chi-squared" = function(n) 0.35 * sqrt(8 / rchisq(n, 8)),
    "log-normal" = function(n) 0.35 * exp(rnorm(n, sd = 0.5)),
    "two groups" = function(n) ifelse(runif(n) < 0.7, 0.25, 0.75),
    "a tenth higher" = function(n) ifelse(runif(n) < 0.9, 0.3, 1),
    "uniform" = function(n) runif(n, 0.1, 0.8),
    "2% far above" = function(n) {
      0.35 * sqrt(20 / rchisq(n, 20)) * ifelse(runif(n) < 0.02, 6, 1)
    }
  )
  lapply(errors, function(s) {
    prior_design(3000, list(part(85), part(15, 0, 1.2)), s, df = df)
  })
}

# A design made at random: its size, its errors, its parts, and in half of the
# cases a relation to s. No setting of the package was chosen on these.
random_prior_design <- function() {
  count <- sample(3, 1)
  spread <- exp(runif(1, 0.1, 1.2))
  weight <- c(rexp(count), 4 * rexp(1) * rbinom(1, 1, 0.5))
  mean <- c(rnorm(count, sd = 2) * rbinom(count, 1, 0.6), 0)
  sd <- c(exp(rnorm(count, sd = 0.7)), 0)
  slopes <- rnorm(3) * rbinom(3, 1, 0.5) * rbinom(1, 1, 0.5) * c(1, 0.5, 1.5)
  bend <- sample(c(identity, sign, abs), 1)[[1]]
  prior_design(round(10^runif(1, 2, 3.7)), function(s, z) {
    u <- bend(log(s))
    lapply(seq_along(weight), function(k) {
      if (k > count) {
        return(part(weight[k] * exp(slopes[3] * u)))
      }
      part(weight[k], mean[k] + slopes[1] * u, sd[k] * exp(slopes[2] * u))
    })
  }, spread_between(1 / spread, spread))
}

# What a posterior promised and what it kept, from its estimates, the ends of
# its 90% intervals and its local false sign rates.
judged <- function(data, mean, ends, lfsr) {
  covered <- ends[, 1] <= data$mu & data$mu <= ends[, 2]
  best_first <- order(lfsr)
  called <- best_first[cumsum(lfsr[best_first]) / seq_along(lfsr) <= 0.05]
  right <- sum(sign(mean[called]) == sign(data$mu[called]))
  c(
    error = sum((mean - data$mu)^2), regret = sum((mean - data$best)^2),
    cover = 100 * mean(covered),
    top = 100 * mean(covered[data$x >= quantile(data$x, 0.95)]),
    length = mean((ends[, 2] - ends[, 1]) / data$s), right = right,
    wrong = 100 * (length(called) - right) / max(length(called), 1)
  )
}

judged_fit <- function(data, ...) {
  fit <- ebkernel::ebnm_mixture(data$x, data$s, ...)
  judged(data, coef(fit), confint(fit, level = 0.9), fitted(fit)$lfsr)
}

judged_default <- function(data) {
  judged_fit(data, covariates = data$z, df = data$df, null = "theoretical")
}

# A peer's normal mixture prior, with the exact posterior that follows from it.
judged_peer <- function(data, peer) {
  prior <- switch(peer,
    ashr = ashr::ash(data$x, data$s, "normal"),
    ebnm = ebnm::ebnm_npmle(data$x, data$s)
  )
  judged_fit(data, g_init = prior, fix_g = TRUE)
}

judged_all <- function(design) {
  data <- draw_design(design)
  c(
    our = judged_default(data), ashr = judged_peer(data, "ashr"),
    ebnm = judged_peer(data, "ebnm")
  )
}
