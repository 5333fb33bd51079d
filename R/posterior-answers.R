# Every answer of a mixture fit comes from here. The core works on the fit's
# scale, so thresholds go there and answers come back.

# Any of "mean", "sd", "second_moment", "lfsr", "lfdr", "quantiles" and
# "log_likelihood". `limits` are from claim_limits().
posterior_of <- function(fit, observed, wanted, limits = claim_limits(fit),
                         probs = NULL, rows = observed_rows(observed),
                         caution = caution_of(fit)) {
  measurement <- fit$measurement
  rates <- intersect(c("lfsr", "lfdr"), wanted)
  odds <- if (length(rates) > 0) unseen_zeros(fit, caution)
  unseen <- any(odds > 0)
  moments <- c("mean", "sd")
  moments <- moments[moments %in% wanted | "second_moment" %in% wanted]
  if (is_logged(measurement) && "sd" %in% moments) moments <- c("mean", "sd")
  # Doubt about the prior keeps each mean only on the fit's scale. So a mean on
  # the user's scale comes from a pass without it.
  apart <- if (!is.null(measurement$scale)) intersect("mean", moments)
  needed <- c(setdiff(c(wanted, moments), apart), if (unseen) "log_density")
  values <- c(
    summarise_posterior(
      fit$model, rows, setdiff(needed, "second_moment"),
      lower = to_fit_scale(measurement, limits[[1]]),
      upper = to_fit_scale(measurement, limits[[2]]), probs = probs,
      caution = if ("lfsr" %in% wanted) caution,
      typical_s = measurement$null$typical_s, scale = measurement$scale
    ),
    summarise_posterior(
      replace(fit$model, "known", TRUE), rows, apart,
      scale = measurement$scale
    )
  )
  if (unseen) values <- with_unseen_zeros(values, rates, odds, rows)
  if (is_transformed(measurement)) {
    values <- for_user(measurement, observed, rows, values)
  }
  if ("second_moment" %in% wanted) {
    values$second_moment <- values$mean^2 + values$sd^2
  }
  values[wanted]
}

for_user <- function(measurement, observed, rows, values) {
  # The sd of a ratio is that of its log, times the estimate.
  if (is_logged(measurement) && !is.null(values$sd)) {
    values$sd <- values$sd * exp(values$mean)
  }
  exact <- c(rows_of_kind(rows, "zero_s"), rows_of_kind(rows, "infinite_x"))
  if (!is.null(values$sd)) values$sd[exact] <- values_at(observed$s, exact)
  if (!is.null(values$mean)) {
    values$mean <- from_logs(measurement, values$mean)
    values$mean[exact] <- observed$x[exact]
  }
  if (!is.null(values$quantiles)) {
    values$quantiles <- to_user_scale(measurement, values$quantiles)
  }
  values
}

# The values that a claim must pass, below and above. An infinite one rules its
# side out.
claim_limits <- function(fit, beyond = 0, side = "both") {
  kind <- fit$measurement$kind
  limits <- if (kind == "ratio") {
    if (beyond == 0) c(1, 1) else sort(c(beyond, 1 / beyond))
  } else if (is_counts(kind)) {
    c(if (side == "below") beyond else -Inf, beyond)
  } else {
    c(-beyond, beyond)
  }
  if (side == "above") limits[1] <- -Inf
  if (side == "below") limits[2] <- Inf
  limits
}

# The odds of zeros that a fitted prior lacks. A `short` table cannot rule them
# out: bench/shared.R set those odds, which have faded by 200 rows. Nor can one
# whose errors may be `inflated`, unless covariates support its claims.
unseen_zeros <- function(fit, caution) {
  n <- fit$counts[["used"]]
  c(
    short = if (fit$short_lists) max(6 / (n + 15) * (1 - n / 200), 0) else 0,
    inflated = if (caution == 2) fit$measurement$null$odds else 0
  )
}

with_unseen_zeros <- function(values, rates, odds, rows) {
  chance <- function(odds, at) {
    error <- errors_at(rows, at)
    z <- (rows$x[at] + values_at(rows[["baseline"]] %||% 0, at)) / error
    at_zero <- stats::dt(z, values_at(rows$df %||% Inf, at), log = TRUE)
    log_odds <- log(odds) + at_zero - log(error) - values$log_density[at]
    zero <- stats::plogis(log_odds)
    replace(zero, is.na(zero) | !is.finite(z + error), 0)
  }
  if (odds[["short"]] > 0) {
    zero <- chance(odds[["short"]], seq_along(rows$x))
    values[rates] <- lapply(values[rates], function(p) p + zero * (1 - p))
  }
  if ("lfsr" %in% rates) {
    # A rate of a half is no claim, so most rows need not be looked at.
    at <- cpp_rows_up_to(values$lfsr, 0.5)
    least <- pmin(chance(odds[["inflated"]], at), 0.5)
    values$lfsr[at] <- pmax(values$lfsr[at], least)
  }
  values
}

# Intervals with equal tails, as two columns. A cautious one also reaches the
# null, unless the row's cautious claim holds at that level.
intervals_of <- function(fit, observed, level) {
  probs <- interval_ends(level)
  ends <- posterior_of(fit, observed, "quantiles", probs = probs)$quantiles
  n <- length(observed$x)
  if (is_cautious(fit) && probs[1] < 0.5) {
    null <- claim_limits(fit)[2]
    claims <- cpp_rows_outside(ends, null)
    lfsr <- posterior_of(fit, observed_at(observed, claims), "lfsr")$lfsr
    at <- claims[lfsr > probs[1] * (1 + 1e-6)]
    ends[at + n * (ends[at] < null)] <- null
  }
  dim(ends) <- c(n, 2)
  ends
}

interval_ends <- function(level) c(1 - level, 1 + level) / 2

# Any of `offered`, on the fit's scale, from one pass over the rows. The options
# are those of cpp_summarise().
summarise_posterior <- function(model, rows, wanted, ...) {
  if (length(wanted) == 0) {
    return(list())
  }
  offered <- c(
    "mean", "sd", "lfsr", "lfdr", "between", "log_density", "log_likelihood",
    "quantiles"
  )
  values <- cpp_summarise(
    model, rows, offered %in% wanted, list(...), thread_count()
  )
  stats::setNames(values, offered)[unique(wanted)]
}

log_likelihood <- function(model, rows) {
  summarise_posterior(model, rows, "log_likelihood")[[1]]
}

# On the fit's scale.
draw_means <- function(fit, rows, count) {
  size <- count * length(rows$x)
  cpp_draws(
    fit$model, rows, stats::runif(size), stats::rnorm(size), thread_count()
  )
}
