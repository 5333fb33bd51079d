# A fitted shape for the variances' prior: its ratio to the scaled inverse
# chi-squared, as a B-spline in the log variance
# (src/core/errors/variance_spline.h).

# As in the core, between the knots.
spline_spacing <- 0.5
# EM is slow with few df. This many rounds meet the rate of wrong signs that
# the benchmark in bench/calibration.R asks for.
spline_rounds <- 500
# This many imagined rows follow the uncorrected prior. Few df say little about
# the shape, so that more would hide a group of high variances.
spline_imagined <- 3
# These bound how much more a neglected node of an error can weigh.
spline_heights <- c(0.01, 30)

# The `spline` and the `bulk` of the corrected prior, if the variances depart
# from `prior` beyond chance, and by enough to matter. Else NULL.
fit_variance_spline <- function(bins, prior, unit) {
  n <- sum(bins$weight)
  if (n < 50) {
    return(NULL)
  }
  df <- bins$df + prior$df
  y <- log((bins$df * exp(bins$y) + prior$df * prior$scale^2) / df)
  rows <- merged_bins(y, df, bins$weight, 16)
  centre <- 2 * log(prior$scale)
  reach <- ceiling(c(-1, 1) * (range(rows$y) - centre) / spline_spacing) + 5:6
  origin <- centre - reach[1] * spline_spacing
  heights <- rep(1, sum(reach))
  means_of <- function(y, df) {
    errors <- list(x = y, s = exp(y / 2), df = df, spline = c(origin, heights))
    matrix(cpp_spline_means(errors), length(heights))
  }
  usual <- drop(means_of(centre, prior$df))
  means <- means_of(rows$y, rows$df)
  # A row's likelihood is the uncorrected one times its posterior mean of the
  # spline, over the prior mean. That is a mixture's, so EM raises it.
  for (round in seq_len(spline_rounds)) {
    pull <- drop(means %*% (rows$weight / drop(heights %*% means)))
    heights <- sum(usual * heights) / (n + spline_imagined) *
      (heights * pull / (usual + 1e-12) + spline_imagined)
    heights[heights > spline_heights[2]] <- spline_heights[2]
  }
  heights <- pmax(heights, spline_heights[1] * sum(usual * heights))
  gain <- sum(rows$weight * log(drop(heights %*% means) / sum(usual * heights)))
  bulk <- bulk_of(prior, function(y) {
    drop(heights %*% means_of(y, Inf))
  }, unit)
  # A few outlying variances gain little, but they lower the prior's df.
  matters <- gain > 0.004 * sum(bins$weight * pmin(bins$df, 8)) ||
    bulk$df > 1.15 * prior$df
  if (gain > 6 && matters) {
    list(spline = c(origin + 2 * log(unit), heights), bulk = bulk)
  }
}

# The scaled inverse chi-squared whose log variance has the same outer quartiles
# as the `prior` times the `ratio`.
bulk_of <- function(prior, ratio, unit) {
  chi <- stats::qchisq(stats::ppoints(1000), prior$df, lower.tail = FALSE)
  y <- log(prior$scale^2 * prior$df / pmax(chi, 1e-100))
  quartiles <- weighted_quantile(y, ratio(y), c(0.25, 0.75))
  df <- exp(seq(-2, 6, by = 0.02))
  upper <- log(stats::qchisq(0.75, df) / df)
  spread <- upper - log(stats::qchisq(0.25, df) / df)
  k <- which.min(abs(spread - diff(quartiles)))
  list(df = df[k], scale = unit * exp((quartiles[1] + upper[k]) / 2))
}
