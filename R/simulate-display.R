# Printing and plotting simulated risks.

#' @rdname simulate_risk
#' @export
print.ebkernel_risk <- function(x, ...) {
  reps <- attr(x, "reps")
  if (!is.null(reps)) {
    cat("Total squared error over ", counted(reps, "run"), "\n", sep = "")
  }
  print.data.frame(x, digits = 3, row.names = FALSE)
  invisible(x)
}

#' @rdname simulate_risk
#' @export
plot.ebkernel_risk <- function(x, ...) {
  heights <- rev(seq_len(nrow(x)))
  reach <- 2 * replace(x$risk_se, is.na(x$risk_se), 0)
  label_width <- max(graphics::strwidth(x$estimator, "inches"))
  old <- graphics::par(mai = c(0.9, label_width + 0.4, 0.5, 0.3))
  on.exit(graphics::par(old))
  open_panel(
    list(
      xlim = range(0, x$risk + reach, x$oracle_risk),
      ylim = c(0.5, nrow(x) + 0.5), yaxt = "n",
      xlab = "Total squared error, with two standard errors", ylab = ""
    ),
    ...
  )
  graphics::axis(2, heights, x$estimator, las = 1, tick = FALSE)
  graphics::abline(h = heights, col = palette[["faint"]])
  graphics::abline(v = x$oracle_risk[1], lty = 2, col = palette[["guide"]])
  graphics::mtext("oracle", at = x$oracle_risk[1], col = palette[["guide"]])
  graphics::segments(
    x$risk - reach, heights, x$risk + reach, heights,
    col = palette[["fit"]], lwd = 2
  )
  graphics::points(x$risk, heights, pch = 19, col = palette[["fit"]])
  invisible(x)
}
