#' Expected ranks, for league tables
#'
#' Ranking by `x` favours the noisiest rows, and ranking by the estimates the
#' most precise. The expected rank of each true mean allows for both.
#'
#' The ranks are within about `n / 200` of exact, and `prob_top` within about
#' 0.02. `prob_best`, the intervals, and all the columns with `by` come from 200
#' to 4,000 joint draws of the rows, with their own fixed seed. Means that are
#' tied, as exact zeros are, share their places.
#'
#' @param fit A fit from [ebnm_mixture()].
#' @param top Number from 0 to 1: the share of the rows that count as the top,
#'   rounded to at least one row.
#' @param bottom `NULL`, or a number: the share that counts as the bottom.
#' @param level `NULL`, or a number between 0 and 1: the probability of an
#'   interval for each rank.
#' @param by `NULL`, or a vector or factor with the group of each row. Ranks and
#'   shares are then within the groups.
#' @return A data frame in the order of `x`, with the expected `rank` (1 is the
#'   largest mean), `prob_top`, the chance of being in the top share, and
#'   `prob_best`, the chance of having the largest mean. Missing rows get `NA`,
#'   and take no place. On request it also has `prob_bottom`, and the `lower`
#'   and `upper` ends of each interval.
#' @seealso [posterior_total()] for the difference between two rows.
#' @examples
#' set.seed(1)
#' s <- runif(40, 0.3, 2)
#' fit <- ebnm_mixture(rnorm(40, rnorm(40), s), s)
#' table <- cbind(as.data.frame(fit), posterior_rank(fit))
#' head(table[order(table$rank), ])
#' @export
posterior_rank <- function(fit, top = 0.1, bottom = NULL, level = NULL,
                           by = NULL) {
  fit <- check_posterior(fit, "posterior_rank")
  observed <- fit$observed
  top <- check_probability(top, "top")
  if (!is.null(bottom)) bottom <- check_probability(bottom, "bottom")
  level <- check_level(fit, level)
  group <- as.integer(read_groups(by, length(observed$x), "x") %||% 1)
  at <- which(!is.na(answers_of(fit, "mean")$mean + group))

  found <- if (length(at) == 0) {
    list()
  } else if (is.null(by)) {
    overall_ranks(fit, at, top, bottom, level)
  } else {
    ranks_within(fit, at, group[at], top, bottom, level)
  }

  names <- c(
    "rank", "prob_top", if (!is.null(bottom)) "prob_bottom",
    if (!is.null(level)) c("lower", "upper"), "prob_best"
  )
  as_frame(lapply(stats::setNames(nm = names), function(name) {
    replace(rep(NA_real_, length(observed$x)), at, found[[name]])
  }), observed)
}

# Ranks are the same on the fit's scale as on the user's.
overall_ranks <- function(fit, at, top, bottom, level) {
  n <- length(at)
  rows <- observed_rows(observed_at(fit$observed, at))

  # Where a fit averages two models, one of them holds for all the rows.
  models <- models_of(fit, rows, NULL)
  over_models <- function(answer, ...) {
    averaged(models, function(one) {
      answer(replace(fit, "model", list(one$model)), one$rows, ...)
    })
  }

  found <- list(
    rank = over_models(expected_ranks), prob_best = chance_of_best(fit, at),
    prob_top = over_models(chance_of_top, places_in(top, n))
  )
  if (!is.null(bottom)) {
    above <- over_models(chance_of_top, n - places_in(bottom, n))
    found$prob_bottom <- 1 - above
  }
  if (!is.null(level)) {
    places <- with_drawn_places(fit, at, rep(1L, n), identity)
    found <- c(found, rank_intervals(places, level))
  }
  found
}

with_own_seed <- function(code) {
  keeping_stream({
    set.seed(1, "Mersenne-Twister", "Inversion", "Rejection")
    code
  })
}

# How many draws or quantiles of each of `n` posteriors a step may work out.
affordable <- function(fit, n, least, most) {
  min(max(work_for(fit) %/% n, least), most)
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
  probs <- (seq_len(k) - 0.5) / k
  values <- summarise_posterior(fit$model, rows, "quantiles", probs = probs)
  values <- matrix(-values$quantiles, n)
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
  draws <- with_own_seed(draw_means(fit$model, rows, runs))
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
