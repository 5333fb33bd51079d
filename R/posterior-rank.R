#' Expected ranks, for league tables
#'
#' Ranking by `x` favours the noisiest rows, and ranking by the estimates the
#' most precise. The expected rank of each true mean allows for both.
#'
#' The ranks come from quantiles of each posterior, in time `n * log(n)`, and
#' are within about `n / 200` of exact. `prob_top` averages over draws of the
#' cut-off, and is within about 0.02. The draws have their own fixed seed. Means
#' that are tied, as exact zeros are, share their places.
#'
#' @param fit A fit from [ebnm_mixture()].
#' @param top Number from 0 to 1: the share of the rows that count as the top,
#'   rounded to at least one row.
#' @param bottom `NULL`, or a number: the share that counts as the bottom.
#' @param level `NULL`, or a number between 0 and 1: the probability of an
#'   interval for each rank, which comes from at least 200 draws.
#' @return A data frame in the order of `x`, with the expected `rank` (1 is the
#'   largest mean) and `prob_top`, the chance of being in the top share. Missing
#'   rows get `NA`, and take no place. On request it also has `prob_bottom`, and
#'   the `lower` and `upper` ends of each interval.
#' @examples
#' set.seed(1)
#' s <- runif(40, 0.3, 2)
#' fit <- ebnm_mixture(rnorm(40, rnorm(40), s), s)
#' table <- cbind(as.data.frame(fit), posterior_rank(fit))
#' head(table[order(table$rank), ])
#' @export
posterior_rank <- function(fit, top = 0.1, bottom = NULL, level = NULL) {
  fit <- check_posterior(fit, "posterior_rank")
  observed <- fit$observed
  top <- check_probability(top, "top")
  if (!is.null(bottom)) bottom <- check_probability(bottom, "bottom")
  level <- check_level(fit, level)
  at <- which(!is.na(answers_of(fit, "mean")$mean))
  n <- length(at)
  names <- c(
    "rank", "prob_top", if (!is.null(bottom)) "prob_bottom",
    if (!is.null(level)) c("lower", "upper")
  )
  columns <- lapply(stats::setNames(nm = names), function(name) {
    rep(NA_real_, length(observed$x))
  })
  if (n > 0) {
    # Ranks are the same on the fit's scale as on the user's.
    rows <- observed_rows(observed_at(observed, at))
    places <- function(share) if (share > 0) max(round(share * n), 1) else 0
    found <- c(
      list(expected_ranks(fit, rows), chance_of_top(fit, rows, places(top))),
      if (!is.null(bottom)) {
        list(1 - chance_of_top(fit, rows, n - places(bottom)))
      },
      if (!is.null(level)) rank_intervals(fit, rows, level)
    )
    columns <- Map(replace, columns, list(at), found)
  }
  as_frame(columns, observed)
}

with_own_seed <- function(code) {
  keeping_stream({
    set.seed(1, "Mersenne-Twister", "Inversion", "Rejection")
    code
  })
}

# This many draws give a 95% interval its level to within about 1.5%.
least_rank_draws <- 200

# How many draws or quantiles of each of `n` posteriors a step may work out.
affordable <- function(fit, n, least, most) {
  min(max(work_for(fit) %/% n, least), most)
}

# Quantiles of the ranks in draws of all the means. Tied means take their places
# at random.
rank_intervals <- function(fit, rows, level) {
  n <- length(rows$x)
  batch <- affordable(fit, n, 20, 4000)
  draw_ranks <- function(...) {
    draws <- matrix(draw_means(fit, rows, batch), batch)
    matrix(apply(-draws, 1, rank, ties.method = "random"), n)
  }

  batches <- seq_len(ceiling(least_rank_draws / batch))
  ranks <- do.call(cbind, with_own_seed(lapply(batches, draw_ranks)))

  runs <- ncol(ranks)
  sorted <- matrix(ranks[order(row(ranks), ranks)], runs)
  tail <- max(floor((1 - level) / 2 * (runs + 1)), 1)
  list(sorted[tail, ], sorted[runs + 1 - tail, ])
}

# How many posteriors a step may work out. Those under t errors, and those of
# counts, cost more.
work_for <- function(fit) {
  if (has_estimated_s(fit) || has_link(fit$measurement)) 2^17 else 2^19
}

# Each posterior is replaced by `k` equally likely values. The mean place of a
# row's values among all of them counts the rows that are expected above it.
expected_ranks <- function(fit, rows) {
  n <- length(rows$x)
  k <- affordable(fit, n, 16, 1024)
  values <- matrix(-likely_values(fit, rows, k), n)
  in_order <- order(values)
  sorted <- values[in_order]
  before <- findInterval(sorted, sorted, left.open = TRUE)
  values[in_order] <- (before + findInterval(sorted, sorted)) / 2
  unname(rowMeans(values)) / k + 0.5
}

# A row is in the top if it passes the cut-off that the other rows set. That
# cut-off is drawn, and the row's chance of passing it is exact.
chance_of_top <- function(fit, rows, places) {
  n <- length(rows$x)
  if (places %in% c(0, n)) {
    return(rep(places / n, n))
  }

  runs <- affordable(fit, n, 4, 2000)
  draws <- with_own_seed(draw_means(fit, rows, runs))
  dim(draws) <- c(runs, n)
  chance <- 0
  for (run in seq_len(runs)) {
    chance <- chance + chance_of_passing(fit, rows, draws[run, ], places) / runs
  }
  with_total(pmin(chance, 1), places)
}

chance_of_passing <- function(fit, rows, draw, places) {
  # For a row in the top, the cut-off is the first draw outside it. For any
  # other row, it is the last draw inside.
  ends <- -sort(-draw, partial = places + 0:1)[places + 0:1]
  end <- ifelse(draw >= ends[1], 2, 1)
  cut <- ends[end]
  chance <- chance_between(fit, rows, cut)

  # A row that lands on the cut-off shares the places that are left. These count
  # the other rows on it and above it.
  tied <- c(sum(draw == ends[1]), sum(draw == ends[2]))[end]
  tied[draw == cut] <- tied[draw == cut] - 1
  above <- c(sum(draw > ends[1]), sum(draw > ends[2]))[end]
  above[draw > cut] <- above[draw > cut] - 1

  just_below <- cut - pmax(1e-13 * abs(cut), 1e-100 * min(rows$s_range, 1))
  on_cut <- if (all(is.finite(ends))) {
    chance_between(fit, rows, just_below, cut)
  } else {
    rows$x == cut
  }
  chance + on_cut * (places - above) / (tied + 1)
}

# The chances must sum to the number of places. A common shift of their log odds
# removes the part of the draws' error that all the rows share.
with_total <- function(chance, places) {
  odds <- stats::qlogis(chance)
  excess <- function(shift) sum(stats::plogis(odds + shift)) - places
  if (excess(-1) * excess(1) >= 0) {
    return(chance)
  }
  stats::plogis(odds + stats::uniroot(excess, c(-1, 1), tol = 1e-12)$root)
}
