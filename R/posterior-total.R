#' Totals and differences of the true values
#'
#' The posterior of a weighted sum of rows: what the shipped tests added in all,
#' the total of each region, or the difference between two schools.
#'
#' The rows share an estimated prior, and perhaps coefficients, group effects
#' and controls. An error in any of those moves many rows at once, so the
#' variance of a sum is not the sum of the variances. This function allows for
#' that, as `simulate()` does, but needs no draws.
#'
#' The rows may be chosen by their `x`, their `s`, their covariates or their
#' estimates. Any other grouping must be in the fit's formula.
#'
#' The interval is a normal one, skewed as the scale of a rate, a lift or a
#' ratio implies. For one row, [confint()][ebkernel-posterior] is exact, and it
#' differs where the row may well be zero. The estimate is the sum of the
#' posterior means. For ratios, those are above the values of `coef()`.
#'
#' @param fit A fit from [ebnm_mixture()].
#' @param rows `NULL` for all the rows, or their positions (numeric), their
#'   names (character) or a logical vector.
#' @param by `NULL`, or a vector or factor with the group of each chosen row.
#' @param weights `NULL`, or a numeric vector with the weight of each chosen
#'   row. Weights of 1 and -1 give a difference.
#' @param level Number between 0 and 1: the probability within the interval.
#' @return A data frame with one row, or with one for each level of `by`, named
#'   by it. It holds the `estimate`, its `sd`, the `lower` and `upper` ends of
#'   the interval, and `prob_positive`, the chance that the sum is above zero. A
#'   sum that includes a missing row is `NA`.
#' @seealso [posterior_rank()] for the best row of each group;
#'   [ebkernel-posterior] for draws.
#' @examples
#' set.seed(1)
#' x <- rnorm(1000, mean = rnorm(1000, sd = 0.5))
#' fit <- ebnm_mixture(x)
#'
#' # The winners' raw values overstate what they add.
#' sum(x[x > 1.645])
#' posterior_total(fit, x > 1.645)
#'
#' posterior_total(fit, 1:2, weights = c(1, -1))
#' @export
posterior_total <- function(fit, rows = NULL, by = NULL, weights = NULL,
                            level = 0.95) {
  fit <- check_posterior(fit, "posterior_total")
  level <- check_probability(level, "level")
  at <- chosen_rows(fit$observed, rows)
  groups <- read_groups(by, length(at), "rows")
  if (!is.null(weights)) {
    if (length(at) > 0) weights <- check_finite(weights, "weights")
    check_length(weights, "weights", length(at), "rows")
  }

  cells <- summed_cells(at, groups, weights)
  models <- models_of(fit, observed_rows(fit$observed), moments_scale(fit))
  total <- mixed_total(lapply(models, total_under_model, fit, cells))

  named <- if (!is.null(by)) list(shape = list(names = levels(groups)))
  as_frame(gamma_summary(total, level), c(list(x = total$mean), named))
}

chosen_rows <- function(observed, rows) {
  n <- length(observed$x)
  if (is.null(rows)) {
    return(seq_len(n))
  }
  if (!is.logical(rows)) {
    return(positions_of(observed, rows, "rows"))
  }

  # A comparison with a missing x chooses nothing, as in subset().
  which(as.vector(check_length(rows, "rows", n, "x", recycled = FALSE)))
}

# A factor, or NULL. One that is given keeps its empty levels.
read_groups <- function(by, n, along) {
  if (is.null(by)) {
    return(NULL)
  }
  if (!is.atomic(by)) reject(by, "by", "a vector or a factor")
  check_length(by, "by", n, along, recycled = FALSE)
  if (is.factor(by)) as_groups(by) else read_unit(by, n)
}

# The rows `at`, each with its `group`, of `count` groups, and its `weight`. A
# row that comes twice in one group is one cell, with the sum of its weights.
summed_cells <- function(at, groups, weights) {
  count <- if (is.null(groups)) 1 else nlevels(groups)
  cells <- list(at = at, weight = weights %||% 1, count = count)
  if (is.null(groups) && !is.unsorted(at, strictly = TRUE)) {
    return(cells)
  }

  group <- rep_len(as.integer(groups %||% 1), length(at))
  kept <- which(!is.na(group))
  key <- cell_numbers(group[kept], at[kept])
  weight <- rep_len(cells$weight, length(at))[kept]
  if (anyDuplicated(key) > 0) {
    weight <- c(rowsum(weight, key, reorder = FALSE))
    kept <- kept[!duplicated(key)]
  }
  list(at = at[kept], weight = weight, count = count, group = group[kept])
}

# The `mean`, the `variance` and the `third` cumulant of each group's sum under
# `one` model, and that model's `share`.
total_under_model <- function(one, fit, cells) {
  sums <- function(values) {
    if (is.null(cells$group)) {
      return(sum(values))
    }
    group_sums(values, cells$group, cells$count)
  }
  if (length(cells$at) == 0) {
    return(list(share = one$share, mean = sums(NULL), variance = 0, third = 0))
  }

  posterior <- shared_posterior(fit, one, cells$at)
  weight <- cells$weight
  variance <- sums(weight^2 * posterior$sd^2)

  # Beyond the rows' own variances, each pair adds twice its covariance.
  for (k in seq_len(ncol(posterior$global))) {
    loading <- weight * posterior$global[, k]
    variance <- variance + sums(loading)^2 - sums(loading^2)
  }
  for (grouping in posterior$grouped) {
    group <- cells$group %||% rep(1L, length(cells$at))
    variance <- variance + shared_products(
      weight * grouping$loading, grouping$id, group, cells$count
    )
  }

  # A gamma variable has the third cumulant 2 sd^4 / mean.
  third <- if (!is.null(one$scale)) {
    bend <- scale_bend(one$scale, posterior$mean, posterior$sd)
    sums(2 * weight^3 * posterior$sd^3 * bend)
  }
  list(
    share = one$share, mean = sums(weight * posterior$mean),
    variance = pmax(variance, 0), third = third %||% 0
  )
}

# The relative change in a scale's slope over one `sd`, at these `values`. For a
# log it is sd / value.
scale_bend <- function(scale, values, sd) {
  slope_at <- function(by) map_values(scale, values + by * sd)$slope
  bend <- (slope_at(0.5) - slope_at(-0.5)) / slope_at(0)
  replace(bend, !is.finite(bend), 0)
}

# The `totals` under each model, averaged.
mixed_total <- function(totals) {
  mean <- averaged(totals, function(total) total$mean)
  variance <- averaged(totals, function(total) {
    total$variance + ifelse(total$mean == mean, 0, total$mean - mean)^2
  })
  third <- averaged(totals, function(total) total$third)
  list(mean = mean, variance = variance, third = third)
}

# A sum with less skewness than this is as good as normal.
least_skewness <- 1e-4

# The answers for a shifted gamma distribution with the `total`'s cumulants.
gamma_summary <- function(total, level) {
  sd <- sqrt(total$variance)
  skewness <- total$third / sd^3
  skewness[!is.finite(skewness)] <- 0
  side <- ifelse(skewness < 0, -1, 1)
  shape <- 4 / pmax(abs(skewness), least_skewness)^2

  limit <- function(p) {
    gamma <- stats::qgamma(ifelse(side > 0, p, 1 - p), shape)
    z <- side * (gamma - shape) / sqrt(shape)
    z[abs(skewness) < least_skewness] <- stats::qnorm(p)
    shift <- sd * z
    total$mean + replace(shift, which(sd == 0), 0)
  }

  at_zero <- shape - side * sqrt(shape) * total$mean / sd
  positive <- ifelse(
    side > 0, stats::pgamma(at_zero, shape, lower.tail = FALSE),
    stats::pgamma(at_zero, shape)
  )
  positive[which(sd == 0)] <- total$mean[which(sd == 0)] > 0

  ends <- interval_ends(level)
  list(
    estimate = total$mean, sd = sd, lower = limit(ends[1]),
    upper = limit(ends[2]), prob_positive = positive
  )
}
