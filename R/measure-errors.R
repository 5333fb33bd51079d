# A sample of the rows' errors, from which the core learns whether s follows x,
# and what error the rows share (src/core/prior/joint_model.h).

# The fields of the core's ErrorSample, for the input's rows `at`, with x
# multiplied by `side`.
error_sample <- function(input, at, side = 1) {
  rows <- input$rows
  error <- errors_at(rows, at)
  df <- values_at(rows$df %||% Inf, at)
  s <- error
  own_share <- rep(1, length(at))
  design <- vapply(rows$columns, column_values, s, at)

  # A moderated error is partly the row's own s, and partly borrowed.
  if (!is.null(rows$df)) {
    own_df <- values_at(input$observed$df, at)
    s <- values_at(normal_of(input$observed)$s, at)
    own_share <- pmin(own_df / df, (error / s)^2, 1, na.rm = TRUE)

    # The size of a unit is a fact of the design, as a covariate is.
    size <- log1p(pmin(own_df, 1e9))
    if (any(size != size[1])) design <- cbind(design, size)
  }

  borrowed <- error * sqrt(pmax(1 - own_share * (s / error)^2, 0))

  x <- side * rows$x[at]
  c(
    list(x = x, s = s, own_share = own_share, borrowed = borrowed),
    df = 1 / mean(1 / df),
    explained_by(design, x, log(s))
  )
}

# The least-squares fits of x and of log s to the design's columns, unless there
# are under ten rows for each column.
explained_by <- function(design, x, log_s) {
  columns <- length(design) / length(x)
  if (length(design) == 0 || length(x) < 10 * columns) {
    return(NULL)
  }

  # Clipping keeps a few outliers from setting the fit.
  ends <- stats::quantile(x, c(0.005, 0.995), names = FALSE)
  values <- cbind(pmin(pmax(x, ends[1]), ends[2]), log_s - mean(log_s))
  fitted <- values - stats::.lm.fit(cbind(1, design), values)$residuals

  basis <- qr(cbind(1, fitted))
  list(
    explained_x = fitted[, 1], explained_s = fitted[, 2],
    directions = qr.Q(basis)[, seq_len(basis$rank)[-1]]
  )
}

# The rows whose own s is positive, as those of an estimated s need not be.
positions_with_s <- function(input, ...) {
  at <- typical_positions(input$rows, ...)
  if (is.null(input$observed$df)) {
    return(at)
  }

  s <- values_at(normal_of(input$observed)$s, at)
  at[which(s > 1e-8 * values_at(input$rows$s, at) &
             values_at(input$observed$df, at) > 0)]
}
