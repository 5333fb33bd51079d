#' The oracle's rule and its risk
#'
#' The oracle knows the set of means, but not which belongs to which
#' observation. Its rule, equation (5) of Brown and Greenshtein (2009), is the
#' Bayes rule for the prior that puts equal weight on each mean. With one `s`,
#' no rule that applies the same function to every observation has a smaller
#' risk. With unequal `s` it uses that same prior at each standard error.
#'
#' The risk comes from deterministic quadrature, to a relative error of 1e-6, or
#' `1e-9 * s^2` near zero. Time is linear in the number of means. Where `s`
#' takes many values, the risk is interpolated between a few of them, to the
#' same accuracy.
#'
#' @param mu Numeric vector of the true means, all finite.
#' @param s Numeric: one standard error, or one for each mean.
#' @return `oracle_rule()` returns a function of a numeric `x` that gives the
#'   estimates. `oracle_risk()` returns their expected squared error as a total
#'   over all the means, whereas [bayes_risk()] is for one coordinate.
#' @seealso [simulate_risk()] to compare an estimator with the oracle.
#' @examples
#' mu <- sparse_means(1000, 50, 4)
#' oracle_risk(mu) # the observations themselves have a risk of 1000
#' oracle_rule(mu)(0:5)
#' @export
oracle_rule <- function(mu, s = 1) {
  mu <- check_finite(mu, "mu")
  s <- check_length(check_known_s(s, infinite = TRUE), "s", length(mu), "mu")
  runs <- rle(sort(mu))
  bayes_rule(normal_mixture(runs$lengths, runs$values), s)
}

#' @rdname oracle_rule
#' @export
oracle_risk <- function(mu, s = 1) {
  mu <- check_finite(mu, "mu")
  s <- check_length(check_known_s(s, infinite = TRUE), "s", length(mu), "mu")
  rows <- as_rows(list(x = mu, s = s))
  n <- rows$counts[["used"]]
  if (n == length(mu) && has_common_s(rows$s_range)) {
    means <- as_rows(sample_of(rows, resolution = 1 / 32))
    risk <- cpp_oracle_risk(means, means, thread_count())

    # A sketch drops differences below 1e-6 s, which only so small a risk shows.
    if (is.null(means$weight) || risk / rows$s_range[1]^2 > 1e-6 * n) {
      return(risk)
    }
  }

  # Every mean is in the prior, even one that is observed exactly or not at all.
  blind <- rows_of_kind(rows, "infinite_s")
  atoms <- as_rows(list(x = mu, s = 1))
  sum((mu[blind] - mean(mu))^2) +
    if (n > 0) cpp_oracle_risk(atoms, rows, thread_count()) else 0
}

#' The best hard threshold for the realised data
#'
#' The strong oracle of Brown and Greenshtein (2009) sees both the observations
#' and their means. It keeps the observations whose size is above a threshold,
#' sets the rest to zero, and picks the threshold with the least loss.
#'
#' @param x Numeric vector of observations, all finite.
#' @param mu Numeric vector of their true means.
#' @return A list of the `estimate`, the `threshold` and the `loss`, which is
#'   the total squared error. The threshold is the largest `abs(x)` that is set
#'   to zero, or 0 if all are kept.
#' @seealso [oracle_rule()], [hard_threshold()].
#' @examples
#' strong_oracle(x = c(0.5, -1.2, 3.8, 2.9), mu = c(0, 0, 4, 4))
#' @export
strong_oracle <- function(x, mu) {
  values <- check_finite(x, "x")
  mu <- check_finite(mu, "mu")
  check_length(mu, "mu", length(values), "x", recycled = FALSE)

  best <- cpp_strong_oracle(values, mu)
  values[abs(values) <= best$threshold] <- 0
  c(list(estimate = with_shape(values, list(shape = shape_of(x)))), best)
}
