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
#' @method autoplot ebkernel_risk
#' @exportS3Method ggplot2::autoplot ebkernel_risk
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
#' @method autoplot ebkernel_table
#' @exportS3Method ggplot2::autoplot ebkernel_table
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

  # A risk below this is as good as none, and would stretch the axis.
  place <- function(risks) if (!is.null(risks)) log(pmax(risks, 0.01))
  dots <- function(colour, risks, size) {
    mark("points", colour, x = place(risks), y = y, size = size)
  }
  reach <- 2 * table$risk_se
  marks <- c(
    list(
      mark("segments", "faint", x = place(table$oracle_risk),
           x2 = place(table$risk), y = y, y2 = y),
      dots("black", table$oracle_risk, 0.8),
      dots("bars", table[["published_best"]], 1.3),
      dots("noisy", table[["published"]], 1.6)
    ),
    interval_marks(
      "fit", place(table$risk), place(table$risk - reach),
      place(table$risk + reach), y
    )
  )

  panel <- new_panel(
    paste("The paper's Table", attr(table, "table")),
    "Total squared error (log scale)", "Means that are not zero", marks,
    c(
      Published = "noisy", Rerun = "fit", Oracle = "black",
      "Best of 18 others" = if (!is.null(table[["published_best"]])) "bars"
    ),
    y_ticks = labelled_ticks(y, labels = labels)
  )
  replace(panel, "x_ticks", list(log_ticks(panel$xlim)))
}
