# The panels that show a mixture fit's prior and posteriors.

mean_label <- function(fit) {
  if (shrinks_residuals(fit)) "True mean minus regression" else "True mean"
}

# Bars of probability show atoms and smooth parts on one scale.
prior_panel <- function(fit, points) {
  limits <- display_range(points)
  width <- diff(limits) / 60
  breaks <- (round(limits[1] / width) + 0:61 - 0.5) * width
  prior <- fit$prior
  spike <- is_spike(prior, points) & !shrinks_residuals(fit)
  zeros <- sum(prior$weight[spike])
  pinned <- zeros >= 0.01
  weight <- prior$weight * !(spike & pinned)
  below <- vapply(breaks, function(edge) {
    sum(weight * stats::pnorm(edge, prior$mean, prior$sd))
  }, 0)
  height <- sqrt(pmax(diff(below), 0))
  top <- max(height, sqrt(zeros))
  ticks <- unique(signif((top * c(0, 0.2, 0.45, 0.7, 0.95))^2, 1))
  ticks <- ticks[sqrt(ticks) <= 1.04 * top]
  key <- c("fit", if (pinned) "noisy")
  names(key) <- c("Each bin", if (pinned) {
    paste0("Spike at zero, ", whole(100 * zeros), "%")
  })
  new_panel(
    "Fitted prior", mean_label(fit), "Probability (root scale)",
    c(list(bars_mark("fit", breaks, height)), if (pinned) {
      list(
        mark("segments", "noisy", x = 0, x2 = 0, y = 0, y2 = sqrt(zeros)),
        mark("points", "noisy", x = 0, y = sqrt(zeros), size = 1.3)
      )
    }),
    key,
    y_ticks = labelled_ticks(ticks, sqrt(ticks), paste0(100 * ticks, "%"))
  )
}

by_s_panel <- function(fit, points) {
  ends <- weighted_quantile(points$s, points$weight, c(0.002, 0.998))
  if (has_common_s(ends)) ends <- ends * c(0.5, 2)
  s <- exp(seq(log(ends[1]), log(ends[2]), length.out = 80))
  priors <- lapply(
    s, prior_at, model = fit$model, terms = model_terms(fit)
  )
  blind <- as_rows(list(x = 0, s = Inf))
  curves <- vapply(priors, function(prior) {
    unlist(summarise_posterior(
      plain_model(prior), blind, c("mean", "quantiles"),
      probs = c(0.025, 0.975, 0.25, 0.75)
    ))
  }, numeric(5))
  zeros <- vapply(priors[c(1, 80)], function(prior) {
    100 * sum(prior$weight[is_spike(prior, points)])
  }, 0)
  ticks <- grDevices::axisTicks(log10(ends), TRUE, nint = 4)
  new_panel(
    paste0("Prior by s", if (max(zeros) >= 5) {
      paste0(" (zeros: ", whole(zeros[1]), "% to ", whole(zeros[2]), "%)")
    }),
    "Standard error", mean_label(fit),
    list(
      mark("band", "faint", x = log(s), y = curves[2, ], y2 = curves[3, ]),
      mark("band", "band", x = log(s), y = curves[4, ], y2 = curves[5, ]),
      mark("line", "fit", x = log(s), y = curves[1, ])
    ),
    c(Mean = "fit", "Middle half" = "band", "95%" = "faint"),
    x_ticks = labelled_ticks(ticks, log(ticks), number(ticks))
  )
}

intervals_panel <- function(fit, points) {
  observed <- fit_observed(fit, "plot")
  estimate <- posterior_column(fit, "mean")
  size <- abs(estimate)
  size[!is.finite(size + observed$s)] <- NA
  at <- utils::head(order(-size, na.last = NA), 12)
  at <- at[order(estimate[at])]
  shown <- observed_at(observed, at)
  ends <- posterior_quantiles(fit, shown, c(0.025, 0.975))
  errors <- shown$moderated %||% list(s = shown$s, df = Inf)
  reach <- stats::qt(0.975, errors$df) * errors$s
  labels <- shown$shape[["names"]] %||% paste("Row", whole(at, ""))
  long <- which(nchar(labels) > 24)
  labels[long] <- paste0(substr(labels[long], 1, 21), "...")
  y <- seq_along(at)
  new_panel(
    "Largest estimates, 95% intervals", "Estimate", "",
    c(
      interval_marks(
        "guide", shown$x, shown$x - reach, shown$x + reach, y + 0.2
      ),
      interval_marks("fit", estimate[at], ends[, 1], ends[, 2], y - 0.1)
    ),
    c(Raw = "guide", Shrunken = "fit"),
    y_ticks = labelled_ticks(y, labels = paste(labels)),
    ylim = c(0.6, length(at) + 0.5)
  )
}

interval_marks <- function(colour, x, low, high, y) {
  known <- !is.na(low)
  list(
    mark(
      "segments", colour,
      x = low[known], x2 = high[known], y = y[known], y2 = y[known]
    ),
    mark("points", colour, x = x, y = y, size = 0.9)
  )
}
