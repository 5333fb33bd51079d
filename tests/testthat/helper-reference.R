# Slow versions of the formulas, written straight from the papers.

# Brown (2008), equations 4.13 and 4.14; for equal s, the paper's rule.
slow_kernel <- function(x, s = 1, h = 1 / sqrt(log(length(x))), inflate = TRUE,
                        max_shift = sqrt(3 * log(length(x))), at = x,
                        at_s = s) {
  at_s <- rep_len(at_s, length(at))
  s <- rep_len(s, length(x))
  v <- 1 + h^2
  vapply(seq_along(at), function(i) {
    k <- s^2 < v * at_s[i]^2
    variance <- v * pmax(s[k]^2, at_s[i]^2) - s[k]^2
    log_kernel <- dnorm(at[i], x[k], sqrt(variance), log = TRUE)
    score <- weighted.mean(
      (x[k] - at[i]) / variance, exp(log_kernel - max(log_kernel))
    )
    shift <- (if (inflate) v else 1) * at_s[i] * score
    at[i] + at_s[i] * max(min(shift, max_shift), -max_shift)
  }, 0)
}

# Stein's estimate of the risk of any `rule`, by numerical differentiation.
slow_sure <- function(x, s, rule, step = 1e-5) {
  s <- rep_len(s, length(x))
  slopes <- vapply(seq_along(x), function(i) {
    move <- replace(numeric(length(x)), i, step)
    (rule(x + move)[i] - rule(x - move)[i]) / (2 * step)
  }, 0)
  sum((rule(x) - x)^2 + s^2 * (2 * slopes - 1))
}

# One observation's posterior under a normal mixture.
slow_components <- function(prior, x, s) {
  variance <- prior$sd^2 + s^2
  log_term <- log(prior$weight) + dnorm(x, prior$mean, sqrt(variance), TRUE)
  term <- exp(log_term - max(log_term))
  list(
    weight = term / sum(term), sd = prior$sd * s / sqrt(variance),
    mean = prior$mean + (x - prior$mean) * prior$sd^2 / variance,
    log_density = max(log_term) + log(sum(term))
  )
}

slow_cdf <- function(parts, value) {
  sum(parts$weight * pnorm(value, parts$mean, parts$sd))
}

slow_posterior <- function(prior, x, s = 1) {
  as.data.frame(t(mapply(function(x, s) {
    parts <- slow_components(prior, x, s)
    mean <- sum(parts$weight * parts$mean)
    above <- sum(parts$weight * pnorm(0, -parts$mean, parts$sd))
    c(
      mean = mean,
      sd = sqrt(sum(parts$weight * ((parts$mean - mean)^2 + parts$sd^2))),
      lfsr = min(slow_cdf(parts, 0), above), log_density = parts$log_density
    )
  }, x, s)))
}

slow_oracle_risk <- function(mu, s = 1) {
  prior <- list(weight = 1 / length(mu), mean = mu, sd = 0)
  z <- seq(-9, 9, by = 0.02)
  sum(mapply(function(mean, s) {
    estimates <- slow_posterior(prior, mean + s * z, s)$mean
    0.02 * sum(dnorm(z) * (estimates - mean)^2)
  }, mu, s))
}

# The posterior under a t error, by the trapezoid rule within each component.
slow_t_posterior <- function(prior, x, s, df) {
  z <- seq(-12, 12, length.out = 24001)
  mu <- outer(z, prior$sd) + rep(prior$mean, each = length(z))
  mass <- outer(dnorm(z) * (z[2] - z[1]), prior$weight) *
    dt((x - mu) / s, df) / s
  mean <- sum(mass * mu) / sum(mass)
  c(
    mean = mean, sd = sqrt(sum(mass * (mu - mean)^2) / sum(mass)),
    log_density = log(sum(mass))
  )
}
