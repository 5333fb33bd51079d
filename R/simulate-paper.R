#' Rerun a table of Brown and Greenshtein (2009)
#'
#' Simulates the designs of one of the paper's three tables, and sets the
#' results beside the published ones, which are means of 50 runs.
#'
#' | Table | n | v | Signals | Compared with |
#' |---|---|---|---|---|
#' | 1 | 1,000 | 1.15 | 5, 50 or 500 at 3, 4, 5 or 7 | The best of 18 methods |
#' | 2 | 10,000 | 1.1 | 100, 300 or 500 from U(-3, 3) | The strong oracle |
#' | 3 | 100,000 | 1.05 | 500, 1,000 or 5,000 at 4 | The strong oracle |
#'
#' The 18 methods are those of Johnstone and Silverman (2004), and are not
#' rerun. `vignette("paper")` lists where the rerun and the paper differ.
#'
#' @param table Number: 1, 2 or 3.
#' @param estimators `NULL`, or a function or a named list of functions, as for
#'   [simulate_risk()]. They are run on the same draws as the paper's.
#' @inheritParams simulate_risk
#' @param x,object The result of `paper_table()`.
#' @param ... For `plot()`, graphical parameters. The others ignore them.
#' @return A data frame of class `ebkernel_table`, with a row for each design
#'   and estimator: `n`, `k`, `signal`, `estimator`, the `published` risk, our
#'   `risk` and `risk_se`, and the `oracle_risk`. Table 1 also has
#'   `published_best`, the least risk of the 18 methods. `plot()` and
#'   `autoplot()` compare our risks with the published ones. Every risk is a
#'   total over the `n` means, as [oracle_risk()] is; [bayes_risk()] is for one
#'   coordinate.
#' @seealso [simulate_risk()]; `vignette("paper")`.
#' @examples
#' table <- paper_table(1, reps = 10)
#' table
#' plot(table)
#' @order 1
#' @export
paper_table <- function(table, reps = 50, seed = 1, estimators = NULL) {
  table <- check_count(table, "table", high = 3)
  paper <- published_tables[[table]]
  reps <- check_count(reps, "reps", high = 1e7)
  further <- read_estimators(estimators, substitute(estimators))

  # The paper's simulations set no limit on the shift.
  rule <- quietly(ebnm_kernel, bandwidth = sqrt(paper$v - 1), max_shift = Inf)
  own <- list(kernel = rule, "strong oracle" = strong_oracle)
  estimators <- c(own[names(paper$risks)], further)
  designs <- expand.grid(signal = paper$signal, k = paper$k)
  seeds <- with_seed(seed, sample.int(.Machine$integer.max, nrow(designs)))
  rows <- lapply(seq_len(nrow(designs)), function(d) {
    k <- designs$k[d]
    signal <- designs$signal[d]
    risks <- simulate_risk(
      paper_means(paper$n, k, signal), estimators, reps,
      seed = seeds[d]
    )
    data.frame(
      n = paper$n, k = k, signal = if (is.na(signal)) "U(-3, 3)" else signal,
      estimator = risks$estimator,
      published = vapply(paper$risks, `[`, 0, d)[risks$estimator],
      risk = risks$risk, risk_se = risks$risk_se,
      oracle_risk = risks$oracle_risk, row.names = NULL
    )
  })
  result <- do.call(rbind, rows)
  result$published_best <- rep(paper$best, each = length(estimators))
  structure(
    result,
    table = table, reps = reps, class = c("ebkernel_table", "data.frame")
  )
}

#' @rdname paper_table
#' @export
print.ebkernel_table <- function(x, ...) {
  if (!is.null(attr(x, "table"))) {
    cat(
      "Table ", attr(x, "table"), " of Brown and Greenshtein (2009), from ",
      counted(attr(x, "reps"), "run"), "\n",
      sep = ""
    )
  }

  shown <- lapply(x, function(column) {
    if (!is.numeric(column)) {
      return(column)
    }
    digits <- as.integer(any(column %% 1 != 0, na.rm = TRUE))
    replace(formatC(column, format = "f", digits = digits), is.na(column), "")
  })
  print(as.data.frame(shown), row.names = FALSE)
  invisible(x)
}

# A missing signal is drawn from U(-3, 3) in each run.
published_tables <- list(
  list(
    n = 1000, v = 1.15, k = c(5, 50, 500), signal = c(3, 4, 5, 7),
    risks = list(
      kernel = c(53, 49, 42, 27, 179, 136, 81, 40, 484, 302, 158, 48)
    ),
    best = c(34, 32, 17, 7, 201, 156, 95, 52, 829, 730, 609, 505)
  ),
  list(
    n = 1e4, v = 1.1, k = c(100, 300, 500), signal = NA,
    risks = list(
      kernel = c(306, 748, 1134), "strong oracle" = c(295, 866, 1430)
    )
  ),
  list(
    n = 1e5, v = 1.05, k = c(500, 1000, 5000), signal = 4,
    risks = list(
      kernel = c(2410, 3810, 10400), "strong oracle" = c(3335, 5576, 16994)
    )
  )
)

paper_means <- function(n, k, signal) {
  if (!is.na(signal)) {
    return(sparse_means(n, k, signal))
  }

  list(n, k)
  function() sparse_means(n, k, function(k) stats::runif(k, -3, 3))
}
