# What a sample of the rows says about their errors: whether s follows x, and
# what error the rows share (src/core/prior/joint_model.h).

# Below this many rows nothing can be learnt about s.
least_rows_for_s <- 20

# A correlation that 2,048 rows cannot show is under 0.08. Taking that much of
# the noise for signal costs under 1% of its variance.
typical_positions <- function(rows, most = 2048) {
  if (is.null(rows[["weight"]])) {
    return(sampled_positions(rows, most))
  }
  used <- rows_of_kind(rows, "used")
  weight <- rows$weight[used]
  used[quantile_positions(weight, stats::ppoints(min(most, sum(weight))))]
}

# The fields of the core's ErrorSample, for the input's rows `at`.
error_sample <- function(input, at) {
  rows <- input$rows
  error <- errors_at(rows, at)
  df <- values_at(rows$df %||% Inf, at)
  s <- error
  own_share <- rep(1, length(at))
  if (!is.null(rows$df)) {
    own_df <- values_at(input$observed$df, at)
    s <- values_at(normal_of(input$observed)$s, at)
    own_share <- pmin(own_df / df, (error / s)^2, 1, na.rm = TRUE)
  }
  borrowed <- error * sqrt(pmax(1 - own_share * (s / error)^2, 0))
  x <- rows$x[at]
  c(
    list(x = x, s = s, own_share = own_share, borrowed = borrowed),
    df = 1 / mean(1 / df),
    explained_by(rows$columns, at, x, log(s))
  )
}

# The least-squares fits of x and of log s to the covariates' columns, unless
# the rows are too few for that.
explained_by <- function(columns, at, x, log_s) {
  if (length(columns) == 0 || 10 * length(columns) > length(at)) {
    return(NULL)
  }
  design <- cbind(1, vapply(columns, column_values, x, at))
  ends <- stats::quantile(x, c(0.005, 0.995), names = FALSE)
  values <- cbind(pmin(pmax(x, ends[1]), ends[2]), log_s - mean(log_s))
  fitted <- values - stats::.lm.fit(design, values)$residuals
  list(explained_x = fitted[, 1], explained_s = fitted[, 2])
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

# NULL unless s follows x. Else the `scale` that removes that, if one does, and
# the `strength` of it: the share of the sd of log s that the noise in x
# accounts for.
find_variance_function <- function(input, most = 2048) {
  at <- if (!has_common_s(input$s_range)) positions_with_s(input, most)
  if (length(at) < least_rows_for_s) {
    return(NULL)
  }
  rows <- error_sample(input, at)
  found <- cpp_variance_function(rows, thread_count())
  if (found$s_follows_x == 0) {
    return(NULL)
  }
  # A slight gain may be chance, which more rows will show.
  if (found$gain < 20 && most < min(input$counts[["used"]] / 1.5, 8192)) {
    return(find_variance_function(input, 8192))
  }
  slope <- function(x) log(map_values(found$scale, x)$slope)
  moved <- slope(rows$x + rows$s / 2) - slope(rows$x - rows$s / 2)
  strength <- stats::median(abs(moved)) / stats::mad(log(rows$s))
  list(scale = found$scale, strength = strength)
}

# Brown's rule picks a row's neighbours by their s, so it errs where s follows
# x. From this strength on it loses most of its gain (bench/computed.R).
plain_strength <- 0.4

kernel_warnings <- function(table, learnt) {
  if (is_counts(table$kind)) {
    return(few_events_warning(table))
  }
  if (isTRUE(learnt$strength > plain_strength)) {
    c(s_follows_x = paste(
      "`s` moves with the noise in `x`, as it does when both are computed from",
      "the same data. The kernel rule takes `s` as fixed, and may do worse",
      "than `x` itself. Use `ebnm_mixture()`, which allows for that, or",
      "`from_counts()` for rates."
    ))
  }
}

# A count's root is close to normal from about five events on.
few_events_warning <- function(table) {
  at <- typical_positions(table$rows)
  rate <- map_values(count_scales[[table$kind]], table$rows$x[at], TRUE)$values
  if (table$kind == "binomial") rate <- pmin(rate, 1 - rate)
  events <- rate / values_at(table$rows$s, at)^2
  if (mean(events < 1.5) > 0.5) {
    c(few_events = paste(
      "Most rows have at most one event, which is too few for the kernel",
      "rule: it overstates small rates. Use `ebnm_mixture()`."
    ))
  }
}
