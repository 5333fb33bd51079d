# Counts as the estimators read them. A table or a sketch holds the root of each
# rate, with s = 1 / sqrt(size). The kernel rule works on those roots. A mixture
# works on log odds or log rates, under the counts' own likelihood
# (src/core/base/count.h).

# As in src/core/errors/scale.h, with V(x) = x (1 - x) and V(x) = x.
count_scales <- lapply(list(binomial = -1, poisson = 0), function(curvature) {
  list(
    origin = 0, unit = 1, slope = 0, bend = 0.5, curvature = curvature, low = 0,
    high = if (curvature < 0) 1 else 1e300
  )
})

is_counts <- function(kind) kind %in% names(count_scales)

has_link <- function(measurement) !is.null(measurement$scale$link)

# The rows of the core for some `roots`, with their `events` and their
# non-events or `others`, of which a Poisson count has endless ones. A row's s
# is the `unit` over the root of its size, so it is a fact of the design.
counts_of <- function(kind, roots, unit = 1) {
  rows <- cpp_counts(roots, kind == "binomial", unit, thread_count())
  names(rows) <- c("x", "error_ratio", "events", "others")
  c(rows, list(s = unit * roots$s))
}

size_of_row <- function(fit, s) (fit$measurement$scale$unit / s)^2

typical_counts <- function(table, most = 2048) {
  rows <- as_rows(table$sample)
  counts_of(table$kind, rows_at(rows, typical_positions(rows, most)))
}

# The scale that a table's kind sets. The unit of a link makes s about as large
# as the error of a typical row.
known_scale <- function(table, plan) {
  if (!is_counts(table$kind) || !plan$posteriors) {
    return(count_scales[[table$kind]])
  }
  check_usable(table$counts)
  list(
    link = if (table$kind == "binomial") "logit" else "log",
    unit = stats::median(typical_counts(table)$error_ratio)
  )
}

# Brown's (2008) transform adds a quarter of an event, and for a binomial count
# of a non-event.
root_counts <- function(measurement, roots) {
  binomial <- measurement$kind == "binomial"
  rate <- map_values(measurement$scale, roots$x, TRUE)$values
  rate <- (rate + roots$s^2 / 4) / (1 + binomial * roots$s^2 / 2)
  list(x = map_values(measurement$scale, rate)$values, s = roots$s)
}

# Counts that are probably not what from_counts() needs.
count_warnings <- function(table, plan) {
  if (!all(plan$checks, is_counts(table$kind), table$counts[["used"]] > 1)) {
    return(NULL)
  }
  count <- typical_counts(table, 8192)
  events <- count$events
  fractions <- sum(events > 0 & events < 0.99) > sum(events > 0) / 2
  if (all(fractions, max(events) <= 1, stats::median(count$s) < 1)) {
    return(c(counts = paste(
      "No row has more than one event, and most have a fraction of one, so",
      "these look like proportions. Give `from_counts()` the numbers of",
      "events: the proportions times the trials."
    )))
  }
  least <- least_count_shown(round(events[events > 0.5 & count$others > 4]))
  c(suppressed = if (!is.null(least)) {
    paste0(
      "Many rows have ", whole(least), " events and none has ", least - 1,
      ", as if small counts were suppressed or removed. Small rows then seem ",
      "to have high rates, and the intervals cover too little. Give all the ",
      "rows, or keep only rows that are too large to have so few events."
    )
  })
}

# Under any prior, k! times the chance of k events is log-convex (Robbins,
# 1956). So two windows of counts set a least share for the one below them. The
# least count is returned if an empty window there has a chance under 1e-4.
least_count_shown <- function(events) {
  least <- min(events, Inf)
  width <- ceiling(sqrt(least) / 2)
  seen <- tabulate(pmin((events - least) %/% width + 1, 3), 2)
  below <- seen[1] / (seen[2] + 1) * exp(-width^2 / least)
  if (least > 1 && seen[2] > 0 && seen[1] * log1p(below) > log(1e4)) least
}
