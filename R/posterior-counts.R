# The posteriors of counts, as summarise_posterior() gives them.

summarise_counts <- function(model, rows, wanted, options) {
  own <- unique(sub("log_likelihood", "log_density", wanted, fixed = TRUE))
  # Chances and quantiles have kinks, which no parabola follows.
  cells <- if (all(own %in% c("mean", "sd", "log_density"))) {
    count_cells(model, rows)
  }
  nodes <- cells$nodes %||% rows
  values <- from_core(model, nodes, own, options)
  if (!is.null(values$log_density)) {
    values$log_density <- values$log_density + log_chance_at_x(nodes)
  }
  if (!is.null(cells)) values <- lapply(values, interpolated, cells)
  if ("log_likelihood" %in% wanted) {
    used <- rows_of_kind(rows, "used")
    weight <- if (is.null(rows[["weight"]])) 1 else rows$weight[used]
    values$log_likelihood <- sum(weight * values$log_density[used])
  }
  values[unique(wanted)]
}

# The log probability of each count at its own x, from which the core measures.
log_chance_at_x <- function(rows) {
  fewer <- pmin(rows$events, rows$others)
  trials <- rows$events + rows$others
  if (any(trials > 1e29, na.rm = TRUE)) {
    return(stats::dgamma(fewer + 0.5, fewer + 1, log = TRUE))
  }
  share <- (fewer + 0.5) / (trials + 1)
  stats::dbeta(share, fewer + 1, trials - fewer + 1, log = TRUE) - log1p(trials)
}

# Under one prior, the answers for a given number of events are smooth in x. So
# a long table is cut into cells a tenth of an error wide, and only three
# `nodes` of each are worked out. NULL if that would save little.
count_cells <- function(model, rows) {
  k <- rows$events
  plain <- length(model$variants) == 1 & is.null(rows[["baseline"]])
  if (!all(plain, length(k) > size_limit("table")) ||
        any(k != trunc(k), na.rm = TRUE)) {
    return(NULL)
  }
  # This is zero where a binomial count has no others.
  place <- (log(2 * k + 1) - rows$x) * sqrt(k + 1) * 10 + 1e-9
  cell <- floor(place)
  key <- cell * (max(k, 0, na.rm = TRUE) + 1) + k
  key[rows_of_kind(rows, "infinite_s")] <- Inf
  first <- which(!duplicated(key))
  if (length(first) > length(k) / 6 || any(k[first] > 1e7, na.rm = TRUE)) {
    return(NULL)
  }
  nodes <- rows_at(rows, rep(first, 3))
  step <- rep(0:2 / 2, each = length(first)) - (place - cell)[first]
  step <- is.finite(nodes$s) * step / (10 * sqrt(nodes$events + 1))
  nodes$x <- nodes$x - step
  nodes$others <- pmax((nodes$others + 0.5) * exp(step) - 0.5, 0)
  list(nodes = nodes, number = match(key, key[first]), share = place - cell)
}

# From the values at the nodes, by parabolas.
interpolated <- function(values, cells) {
  values <- matrix(values, ncol = 3)
  bend <- 2 * (values[, 1] - 2 * values[, 2] + values[, 3])
  rise <- values[, 3] - values[, 1] - bend
  at <- cells$number
  values[at] + cells$share * (rise[at] + cells$share * bend[at])
}
