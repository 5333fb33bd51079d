# The panels that show a mixture fit's prior and posteriors.

prior_panel <- function(fit, points) {
  prior <- typical_prior(fit, points)
  if (shrinks_residuals(fit)) {
    label <- value_label(fit, "True")
    return(mixture_panel(prior, FALSE, display_range(points), label))
  }

  measurement <- fit$measurement
  likelihood <- likelihood_of(measurement)
  spike <- is_spike(prior, points) & likelihood$has_null
  limits <- likelihood$plots$prior_range(prior, points)
  limits <- on_axis(fit, to_user_scale(measurement, limits))
  mixture_panel(
    prior, spike, limits, value_label(fit, "True"), axis_ticks(fit, limits),
    function(edges) to_fit_scale(measurement, off_axis(fit, edges)),
    null = claim_limits(fit)[2]
  )
}

# Where all but a trace of a prior lies.
prior_range <- function(prior) {
  ends <- prior_answers(prior, "quantiles", c(0.001, 0.999))$quantiles
  widened_limits(ends + c(-1, 1) * diff(ends) / 10)
}

#' @rdname normal_mixture
#' @export
plot.normal_mixture <- function(x, ...) {
  prior <- read_prior(x, "x")
  panel <- mixture_panel(
    prior, prior$sd == 0 & prior$mean == 0, prior_range(prior), "True value"
  )
  draw_panels(list(replace(panel, "title", "Normal mixture")), ...)
  invisible(x)
}

# Bars with less probability than this do not set the scale.
least_bar <- 1e-3

# Bars of probability show atoms and smooth components on one scale, and the
# `spike` components are one pin. `to_prior` takes places on the axis to the
# prior's own scale.
mixture_panel <- function(prior, spike, limits, label, x_ticks = NULL,
                          to_prior = identity, null = 0) {
  if (diff(limits) == 0) limits <- widened_limits(limits)
  width <- diff(limits) / 60
  breaks <- (round(limits[1] / width) + 0:61 - 0.5) * width
  zeros <- sum(prior$weight[spike])
  pinned <- zeros >= 0.01
  weight <- replace(prior$weight, spike & pinned, 0)

  below <- vapply(to_prior(breaks), function(edge) {
    sum(weight * stats::pnorm(edge, prior$mean, prior$sd))
  }, 0)
  height <- pmax(diff(below), 0)

  # A tall pin is cut off, so that it does not flatten the bars.
  top <- if (max(height) > least_bar) 1.15 * max(height) else max(zeros, 0.01)
  pin <- min(zeros, top)
  ticks <- plain_ticks(c(0, top))
  key <- c("fit", if (pinned) "noisy")
  names(key) <- c("Share in each bin", if (pinned) {
    paste0("At ", null, ": ", whole(100 * zeros), "%")
  })
  new_panel(
    "Distribution of the true values", label, "Share",
    c(list(bars_mark("fit", breaks, height)), if (pinned) {
      list(
        mark("segments", "noisy", x = 0, x2 = 0, y = 0, y2 = pin),
        mark("points", "noisy", x = 0, y = pin, size = 1.3)
      )
    }),
    key,
    x_ticks = x_ticks, ylim = c(0, top),
    y_ticks = labelled_ticks(ticks, labels = paste0(100 * ticks, "%"))
  )
}

# The quantiles of the s that a fit's prior may change with.
design_s <- function(fit, points, probs) {
  if (!has_rows(fit)) {
    return(weighted_quantile(points$s, points$weight, probs))
  }

  rows <- fitted_rows(fit$observed)
  s <- values_at(rows$s, typical_positions(rows))
  stats::quantile(s, probs, names = FALSE)
}

changes_with_s <- function(fit) {
  "s" %in% unlist(model_causes(fit$model, model_terms(fit)))
}

# The prior of a row that is picked at random. A fit's own `prior` is that too,
# but its narrow components are merged, which blurs the share of zeros.
typical_prior <- function(fit, points) {
  if (!changes_with_s(fit) || !is.null(model_terms(fit))) {
    return(average_prior(fit))
  }

  s <- design_s(fit, points, stats::ppoints(25))
  priors <- lapply(s, prior_at, model = fit$model)
  field <- function(name) unlist(lapply(priors, `[[`, name))
  normal_mixture(field("weight"), field("mean"), field("sd"))
}

by_s_panel <- function(fit, points) {
  ends <- design_s(fit, points, c(0.002, 0.998))
  if (!changes_with_s(fit) || has_common_s(ends)) {
    panel <- prior_panel(fit, points)
    return(replace(panel, "title", "True values, the same for every s"))
  }

  s <- exp(seq(log(ends[1]), log(ends[2]), length.out = 80))
  priors <- lapply(s, prior_at, model = fit$model, terms = model_terms(fit))
  curves <- sapply(priors, function(prior) {
    probs <- c(0.025, 0.975, 0.25, 0.75)
    unlist(prior_answers(prior, c("mean", "quantiles"), probs))
  })
  curves <- on_axis(fit, to_user_scale(fit$measurement, curves))
  plots <- likelihood_of(fit$measurement)$plots
  counts <- plots$by_size
  zeros <- vapply(priors[c(1, 80)], function(prior) {
    100 * sum(prior$weight[is_spike(prior, points)])
  }, 0)
  at <- log(if (counts) size_of_row(fit, s) else s)

  label <- if (counts) plots$precision_label else "Standard error"
  if (!counts && max(zeros) >= 5) {
    label <- paste0(
      label, " (zeros: ", whole(zeros[1]), "% to ", whole(zeros[2]), "%)"
    )
  }

  new_panel(
    paste("True values, by", if (counts) "size of row" else "standard error"),
    label,
    value_label(fit, "True"),
    list(
      mark("band", "faint", x = at, y = curves[2, ], y2 = curves[3, ]),
      mark("band", "band", x = at, y = curves[4, ], y2 = curves[5, ]),
      mark("line", "fit", x = at, y = curves[1, ])
    ),
    c(Mean = "fit", "Middle half" = "band", "Middle 95%" = "faint"),
    x_ticks = log_ticks(range(at)),
    y_ticks = axis_ticks(fit, range(curves))
  )
}

# A table of up to this many rows is shown whole. Of a longer one, a dozen are.
most_intervals <- 40

intervals_panel <- function(fit, points, rows = NULL) {
  observed <- fit_observed(fit, "plot")
  estimate <- on_axis(fit, answers_of(fit, "mean")$mean)
  known <- which(is.finite(estimate))
  at <- known
  title <- paste("All", counted(length(known), "row"))
  if (!is.null(rows)) {
    at <- positions_of(observed, rows, "rows")
    title <- paste(whole(length(at)), "of the", counted(length(known), "row"))
  } else if (length(known) > most_intervals) {
    at <- known[order(estimate[known])[c(1:6, length(known) - 5:0)]]
    title <- paste("The 6 highest and 6 lowest of", whole(length(known)))
  }

  at <- at[order(estimate[at])]
  shown <- observed_at(observed, at)
  ends <- on_axis(fit, intervals_of(fit, shown, 0.95))
  plots <- likelihood_of(fit$measurement)$plots
  raw <- on_axis(fit, plots$raw_intervals(fit, shown))
  y <- seq_along(at)
  limits <- c(0.5, length(at) + 0.5)
  crossing <- ends[which(ends[, 1] <= 0 & ends[, 2] >= 0), ]
  null <- near_null(fit, off_axis(fit, c(estimate[at], crossing)))
  span <- interval_span(c(ends, 0 * null), raw)
  new_panel(
    title, paste0(capitalised(value_noun(fit)), ", with 95% intervals"), "",
    c(
      if (!is.null(null)) list(mark("dashes", "noisy", x = 0, y = limits)),
      interval_marks(
        "guide", on_axis(fit, shown$x), raw[, 1], raw[, 2], y + 0.2
      ),
      interval_marks("fit", estimate[at], ends[, 1], ends[, 2], y - 0.1)
    ),
    c(
      Raw = "guide", Shrunken = "fit", "No effect" = if (!is.null(null)) "noisy"
    ),
    x_ticks = axis_ticks(fit, span), xlim = span,
    y_ticks = labelled_ticks(y, labels = short_labels(row_names(shown), at)),
    ylim = limits
  )
}

# The range of the `shrunken` intervals, and of the `raw` ones as far as they
# at most treble it. One wild interval then cannot flatten the rest.
interval_span <- function(shrunken, raw) {
  core <- if (any(is.finite(shrunken))) range(shrunken, finite = TRUE) else 0:1
  whole <- range(core, raw, finite = TRUE)
  c(max(whole[1], core[1] - diff(core)), min(whole[2], core[2] + diff(core)))
}

# The 95% intervals of the observations themselves, as two columns.
raw_intervals <- function(fit, observed) {
  if (fit$measurement$kind == "estimates") {
    errors <- if (is.null(observed$scaled)) observed$moderated
    errors <- errors %||% list(s = observed$s, df = observed$moderated$df)
    reach <- stats::qt(0.975, errors$df %||% Inf) * errors$s
    return(cbind(observed$x - reach, observed$x + reach))
  }

  likelihood <- likelihood_of(fit$measurement)
  base <- likelihood$to_bins(base_of(observed))
  reach <- stats::qnorm(0.975) * base$s * (base$error_ratio %||% 1)
  known <- new_measurement(fit$measurement$kind, likelihood$scale)
  to_user_scale(known, cbind(base$x - reach, base$x + reach))
}

# Long names lose their middles, or else gain their row's number, so that no two
# are the same.
short_labels <- function(labels, at) {
  if (is.null(labels)) {
    return(paste("Row", whole(at, "")))
  }

  labels <- paste(labels)
  size <- nchar(labels)
  ends <- paste0(substr(labels, 1, 10), "...", substring(labels, size - 10))
  labels <- ifelse(size > 24, ends, labels)
  same <- labels %in% labels[duplicated(labels)]
  ifelse(same, paste0(labels, " (", whole(at, ""), ")"), labels)
}

interval_marks <- function(colour, x, low, high, y) {
  known <- is.finite(low + high)
  list(
    mark(
      "segments", colour,
      x = low[known], x2 = high[known], y = y[known], y2 = y[known]
    ),
    mark("points", colour, x = x, y = y, size = 0.9)
  )
}
