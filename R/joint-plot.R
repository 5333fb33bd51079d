# The plots of a joint fit.

#' @rdname summary.ebnm_joint
#' @export
plot.ebnm_joint <- function(x, which = NULL, ..., rows = NULL) {
  draw_panels(joint_panels(x, which, rows), ...)
  invisible(x)
}

#' @rdname summary.ebnm_joint
#' @method autoplot ebnm_joint
#' @exportS3Method ggplot2::autoplot ebnm_joint
autoplot.ebnm_joint <- function(object, which = NULL, ..., # nolint
                                rows = NULL) {
  if (length(which) > 1) reject(which, "which", "one panel")
  as_ggplot(joint_panels(object, which, rows)[[1]])
}

joint_panels <- function(fit, which, rows) {
  fit <- check_joint(fit, "x")
  which <- which %||% if (is.null(rows)) c("patterns", "sharing") else "row"
  check_subset(which, "which", c("patterns", "sharing", "row"))
  if (length(which) == 0) reject(which, "which", "at least one panel")

  panels <- lapply(which, function(name) {
    switch(name,
      patterns = list(patterns_panel(fit)),
      sharing = list(sharing_panel(fit)),
      row = lapply(rows_to_show(fit, rows), row_panel, fit)
    )
  })
  do.call(c, panels)
}

condition_ticks <- function(fit, places = seq_len(ncol(contrasts_of(fit)))) {
  stats::setNames(places, colnames(contrasts_of(fit)))
}

# A typical row of the pattern, scaled so that its largest size is 1.
typical_row <- function(pattern, fit) {
  weights <- scaled_contrasts(fit)
  moments <- pattern_moments(pattern)
  centre <- c(crossprod(weights, moments$mean))
  main <- eigen(crossprod(weights, moments$covariance %*% weights), TRUE)
  direction <- sqrt(max(main$values[1], 0)) * main$vectors[, 1]

  # The direction's sign is arbitrary. It follows the mean. Where the mean is
  # about zero, the small second term makes the largest entries point up.
  agreement <- sum(direction * centre) + 1e-3 * sum(direction^3)
  values <- centre + if (agreement < 0) -direction else direction
  values / max(abs(values), 1e-300)
}

patterns_panel <- function(fit) {
  table <- pattern_table(fit)
  patterns <- sorted_patterns(fit)
  places <- seq_len(ncol(contrasts_of(fit)))
  levels <- -seq_len(nrow(table))

  # Each pattern has a strip of height 1, and its bars fill most of it.
  bars <- lapply(seq_along(patterns), function(p) {
    mark(
      "boxes", ifelse(is_present_in(patterns[[p]], fit), "fit", "bars"),
      x = places - 0.35, x2 = places + 0.35, y = levels[p],
      y2 = levels[p] + 0.45 * typical_row(patterns[[p]], fit)
    )
  })
  baselines <- mark(
    "segments", "guide",
    x = 0.5, x2 = max(places) + 0.5, y = levels, y2 = levels, size = 0.5
  )

  labels <- paste0(rownames(table), ", ", percent_label(table$weight))
  new_panel(
    "Patterns, and their shares of the rows", "", "",
    c(bars, list(baselines)), c(Present = "fit", "Probably absent" = "bars"),
    ylim = c(min(levels) - 0.2, -0.5), x_ticks = condition_ticks(fit),
    y_ticks = stats::setNames(levels, labels)
  )
}

sharing_panel <- function(fit) {
  correlation <- prior_correlation(fit)
  ramp <- grDevices::colorRampPalette(
    c(palette[["noisy"]], "#F4F4F4", palette[["fit"]])
  )(201)
  colour_of <- function(values) ramp[101 + round(100 * values)]

  across <- c(col(correlation))
  down <- -c(row(correlation))
  shown <- c(-1, -0.5, 0, 0.5, 1)
  panel <- new_panel(
    "Correlation of the true values", "", "",
    list(mark(
      "boxes", colour_of(c(correlation)),
      x = across - 0.47, x2 = across + 0.47, y = down - 0.47, y2 = down + 0.47
    )),
    stats::setNames(colour_of(shown), shown),
    x_ticks = condition_ticks(fit),
    y_ticks = condition_ticks(fit, -seq_len(nrow(correlation)))
  )
  panel$glyphs[] <- "boxes"
  panel
}

rows_to_show <- function(fit, rows) {
  if (is.null(rows)) {
    strength <- abs(fit$posterior$mean) / fit$posterior$sd
    return(cell_places(fit, c(which.max(strength), 1)[1])$row)
  }
  if (length(rows) == 0) reject(rows, "rows", "at least one row")

  terms <- row_terms(fit)
  positions_of(list(x = terms, shape = list(names = terms)), rows, "rows")
}

row_panel <- function(row, fit) {
  count <- ncol(contrasts_of(fit))
  at <- row + nrow(fit$observed$x) * (seq_len(count) - 1)
  raw <- cell_data(fit, at)
  reach <- stats::qnorm(0.975) * raw$s
  ends <- cell_quantiles(fit, interval_ends(0.95), NULL, at)

  levels <- -seq_len(count)
  marks <- c(
    interval_marks("bars", raw$x, raw$x - reach, raw$x + reach, levels + 0.12),
    interval_marks(
      "fit", fit$posterior$mean[at], unname(ends[, 1]), unname(ends[, 2]),
      levels - 0.12
    )
  )

  # Zero is drawn if it lies within the width of the intervals from them.
  span <- range(raw$x - reach, raw$x + reach, ends, finite = TRUE)
  limits <- c(-count - 0.5, -0.5)
  if (min(abs(span)) < diff(span)) {
    marks <- c(list(mark("dashes", "guide", x = 0, y = limits)), marks)
  }
  new_panel(
    paste("Row", row_terms(fit)[row]), "Value, with its 95% interval", "",
    marks, c(Raw = "bars", Shrunken = "fit"),
    ylim = limits, y_ticks = condition_ticks(fit, levels)
  )
}
