# The places that rows take within their groups, from joint draws of the means.

# This many draws give a 95% interval its level to within about 1.5%, and the
# most give a probability to within 0.01.
least_rank_draws <- 200
most_rank_draws <- 4000
# Draws are made in batches of this many values. More than the least are made
# while they fit in two batches.
values_in_batch <- 2^21

# Calls visit(places) for each batch of draws, and returns the results in a
# list. `places` has a row for each of the rows `at`, and a column for each
# draw. Place 1 is the largest mean of a `group`, and ties are broken at random.
with_drawn_places <- function(fit, at, group, visit) {
  n <- length(at)
  wanted <- min(max(2 * values_in_batch / n, least_rank_draws), most_rank_draws)
  batches <- ceiling(wanted / max(values_in_batch %/% n, 1))
  count <- ceiling(wanted / batches)

  draw <- joint_sampler(fit, at)
  in_order <- rep(sequence(tabulate(group)), count)
  draw_number <- rep(seq_len(count), each = n)
  with_own_seed(lapply(seq_len(batches), function(batch) {
    values <- -t(draw(count))
    ties <- stats::runif(n * count)
    sorted <- order(draw_number, rep(group, count), values, ties)

    places <- matrix(0L, n, count)
    places[sorted] <- in_order
    visit(places)
  }))
}

# The columns of posterior_rank(), for ranks within each `group`.
ranks_within <- function(fit, at, group, top, bottom, level) {
  size <- tabulate(group)[group]
  batches <- with_drawn_places(fit, at, group, function(places) {
    list(
      means = cbind(
        rank = rowMeans(places),
        prob_top = rowMeans(places <= places_in(top, size)),
        prob_bottom = rowMeans(places > size - places_in(bottom %||% 0, size)),
        prob_best = rowMeans(places == 1)
      ),
      places = if (!is.null(level)) places
    )
  })

  means <- Reduce(`+`, lapply(batches, `[[`, "means")) / length(batches)
  c(
    as.list(as.data.frame(means)),
    if (!is.null(level)) rank_intervals(lapply(batches, `[[`, "places"), level)
  )
}

# The number of places in this `share` of `size` rows.
places_in <- function(share, size) {
  if (share > 0) pmax(round(share * size), 1) else 0
}

# From a list of batches of places.
rank_intervals <- function(batches, level) {
  places <- do.call(cbind, batches)
  runs <- ncol(places)
  sorted <- matrix(places[order(row(places), places)], runs)

  tail <- max(floor((1 - level) / 2 * (runs + 1)), 1)
  list(lower = sorted[tail, ], upper = sorted[runs + 1 - tail, ])
}

# In a longer table, the other rows each have a negligible chance of being best.
most_contenders <- 1000

# Of the rows `at`, over the whole table.
chance_of_best <- function(fit, at) {
  posterior <- answers_of(fit, c("mean", "sd"))
  reach <- (posterior$mean + 3 * posterior$sd)[at]
  contenders <- utils::head(order(-reach), most_contenders)

  # Only each draw's largest value is needed, which is quicker than its places.
  count <- min(values_in_batch %/% length(contenders), most_rank_draws)
  draws <- with_own_seed(joint_sampler(fit, at[contenders])(count))
  largest <- draws[cbind(seq_len(count), max.col(draws, "first"))]
  is_best <- draws == largest
  replace(numeric(length(at)), contenders, colMeans(is_best / rowSums(is_best)))
}
