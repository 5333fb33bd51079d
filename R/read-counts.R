# The counts behind a log odds ratio or a log risk ratio from metafor's
# escalc(). It keeps the columns of its data, but not which were used.

# More columns of whole numbers than this are not searched.
most_count_columns <- 16

# For each measure: an arm's part of the estimate and of its variance, and the
# conditional rows.
ratio_measures <- list(
  OR = list(
    estimate = function(events, size) log(events / (size - events)),
    variance = function(events, size) 1 / events + 1 / (size - events),
    rows = function(...) conditional_odds_ratio(...)
  ),
  RR = list(
    estimate = function(events, size) log(events / size),
    variance = function(events, size) 1 / events - 1 / size,
    rows = function(...) conditional_rate_ratio(...)
  )
)

measure_of <- function(yi) {
  ratio_measures[[attr(yi, "measure", exact = TRUE)[1] %||% "none"]]
}

# The conditional rows, if some of the `columns` give exactly these estimates
# and variances. Else NULL.
conditional_from_columns <- function(yi, vi, columns) {
  measure <- measure_of(yi)
  arms <- if (!is.null(measure)) possible_arms(columns, length(yi))

  # The most precise rows are the least likely to have had a half added.
  at <- utils::head(order(vi, na.last = NA), 3)
  if (length(arms) < 2 || length(at) == 0) {
    return(NULL)
  }

  agrees <- TRUE
  for (i in at) {
    part <- function(formula) {
      vapply(arms, function(arm) formula(arm$events[i], arm$size[i]), 0)
    }
    estimate <- part(measure$estimate)
    variance <- part(measure$variance)
    agrees <- agrees & abs(outer(estimate, estimate, `-`) - yi[i]) < 1e-8 &
      abs(outer(variance, variance, `+`) - vi[i]) < 1e-8
  }

  pair <- which(agrees & !diag(length(arms)), arr.ind = TRUE)
  if (nrow(pair) > 0) {
    rows <- measure$rows(arms[[pair[1, 1]]], arms[[pair[1, 2]]])
    rows$x[is.na(yi)] <- NA
    rows
  }
}

# Any two columns of counts may be the events and the size of an arm, or its
# events and its non-events.
possible_arms <- function(columns, n) {
  are_counts <- function(column) {
    is.numeric(column) && !is.object(column) && length(column) == n &&
      all(column == abs(round(column)), na.rm = TRUE)
  }
  counts <- lapply(Filter(are_counts, unclass(columns)), as.double)
  counts <- utils::head(counts, most_count_columns)

  arms <- list()
  for (k in seq_along(counts)) {
    for (other in counts[-k]) {
      arms <- c(arms, list(
        list(events = counts[[k]], size = other),
        list(events = counts[[k]], size = counts[[k]] + other)
      ))
    }
  }
  Filter(function(arm) !any(arm$events > arm$size, na.rm = TRUE), arms)
}

# Of `x`, if it is the estimates of the table from escalc() that `data` is.
conditional_in <- function(data, x) {
  own <- if (is_escalc(data)) unclass(data)[escalc_columns(data)]
  if (is.numeric(x) && identical(as.vector(x), as.vector(own[[1]]))) {
    conditional_from_columns(own[[1]], own[[2]], data)
  }
}
