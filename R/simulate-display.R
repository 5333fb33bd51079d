# Printing and plotting simulated risks.

#' @rdname simulate_risk
#' @export
print.ebkernel_risk <- function(x, ...) {
  reps <- attr(x, "reps")
  if (!is.null(reps)) {
    cat("Total squared error over ", counted(reps, "run"), "\n", sep = "")
  }

  print.data.frame(x, digits = 3, row.names = FALSE)
  if (isTRUE(attr(x, "unequal_s"))) {
    print_sentences(paste(
      "The oracle knows the set of means, but does not know which mean has",
      "which s. Where the two are related, an estimator can beat it."
    ))
  }
  invisible(x)
}

#' @rdname simulate_risk
#' @export
plot.ebkernel_risk <- function(x, ...) {
  draw_panels(list(risk_panel(x)), ...)
  invisible(x)
}

#' @rdname simulate_risk
#' @exportS3Method ggplot2::autoplot
autoplot.ebkernel_risk <- function(object, ...) { # nolint
  as_ggplot(risk_panel(object))
}

#' @rdname paper_table
#' @export
plot.ebkernel_table <- function(x, ...) {
  draw_panels(list(table_panel(x)), ...)
  invisible(x)
}

#' @rdname paper_table
#' @exportS3Method ggplot2::autoplot
autoplot.ebkernel_table <- function(object, ...) { # nolint
  as_ggplot(table_panel(object))
}

risk_marks <- function(risks, y) {
  reach <- 2 * risks$risk_se
  interval_marks("fit", risks$risk, risks$risk - reach, risks$risk + reach, y)
}

risk_panel <- function(risks) {
  y <- rev(seq_len(nrow(risks)))
  limits <- c(0.5, nrow(risks) + 0.5)
  new_panel(
    "Simulated risk", "Total squared error", "",
    c(
      list(
        mark("segments", "faint", x = 0, x2 = risks$risk, y = y, y2 = y),
        mark("dashes", "guide", x = risks$oracle_risk[1], y = limits)
      ),
      risk_marks(risks, y)
    ),
    c("With two standard errors" = "fit", Oracle = "guide"),
    y_ticks = labelled_ticks(y, labels = risks$estimator)
  )
}

table_panel <- function(table) {
  y <- rev(seq_len(nrow(table)))
  link <- if (is.numeric(table$signal)) "at" else "from"
  labels <- paste(whole(table$k), link, table$signal)
  if (length(unique(table$estimator)) > 1) {
    labels <- paste0(labels, ", ", table$estimator)
  }

  new_panel(
    paste("The paper's Table", attr(table, "table")), "Total squared error", "",
    c(
      list(
        mark("segments", "faint", x = 0, x2 = table$risk, y = y, y2 = y),
        mark("points", "noisy", x = table[["published"]], y = y, size = 1.6),
        mark("points", "guide", x = table$published_best, y = y, size = 1.2)
      ),
      risk_marks(table, y)
    ),
    c(
      Published = "noisy", "Rerun, with two standard errors" = "fit",
      "Best of 18 other methods" = if (!is.null(table$published_best)) "guide"
    ),
    y_ticks = labelled_ticks(y, labels = labels)
  )
}
