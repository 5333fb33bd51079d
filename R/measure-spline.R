# A fitted shape for the variances' prior: its ratio to the scaled inverse
# chi-squared, as a B-spline in the log variance. The core fits it
# (src/core/likelihood/spline_fit.h), and this file decides whether to use it.

# Fewer rows cannot show a shape.
least_rows_for_spline <- 50
# The rows are merged into this many bins for each unit of log variance.
spline_fineness <- 16
# In log likelihood, the gain that is beyond chance.
least_spline_gain <- 6
# A smaller gain for each degree of freedom changes no answer noticeably. A row
# counts for at most `most_counted_df` of them.
least_gain_per_df <- 0.004
most_counted_df <- 8
# A few outlying variances gain little, but they lower the df of the prior. That
# matters if the df of the other rows are higher by this factor.
least_df_ratio <- 1.15

# The `spline` and the `bulk` of the corrected prior, if the variances depart
# from `prior` beyond chance, and by enough to matter. Else NULL. The `bins` and
# the `prior` are in this `unit`.
fit_variance_spline <- function(bins, prior, unit) {
  if (sum(bins$weight) < least_rows_for_spline) {
    return(NULL)
  }

  # Under `prior`, each true variance has a scaled inverse chi-squared
  # posterior.
  df <- bins$df + prior$df
  log_scale <- log((bins$df * exp(bins$y) + prior$df * prior$scale^2) / df)
  merged <- merged_bins(log_scale, df, bins$weight, spline_fineness)
  fitted <- cpp_fit_variance_spline(
    list(log_scale = merged$y, df = merged$df, weight = merged$weight),
    2 * log(prior$scale), prior$df
  )

  bulk <- bulk_of(prior, fitted$spline, unit)
  counted_df <- sum(bins$weight * pmin(bins$df, most_counted_df))
  matters <- fitted$gain > least_gain_per_df * counted_df ||
    bulk$df > least_df_ratio * prior$df
  if (fitted$gain > least_spline_gain && matters) {
    list(spline = scaled_spline(fitted$spline, unit), bulk = bulk)
  }
}

# The spline for errors that are `factor` times as large. A spline is stored as
# its origin, which is a log variance, and then its heights.
scaled_spline <- function(spline, factor) {
  if (!is.null(spline)) spline[1] <- spline[1] + 2 * log(factor)
  spline
}

# The scaled inverse chi-squared whose log variance has the same outer quartiles
# as the `prior` times the `spline`.
bulk_of <- function(prior, spline, unit) {
  chi <- stats::qchisq(stats::ppoints(1000), prior$df, lower.tail = FALSE)
  y <- log(prior$scale^2 * prior$df / pmax(chi, 1e-100))
  quartiles <- weighted_quantile(y, cpp_spline_at(spline, y), c(0.25, 0.75))

  # The distance between the quartiles sets the df, to within 1%.
  df <- exp(seq(-2, 6, by = 0.02))
  upper <- log(stats::qchisq(0.75, df) / df)
  lower <- log(stats::qchisq(0.25, df) / df)
  best <- which.min(abs(upper - lower - diff(quartiles)))
  list(df = df[best], scale = unit * exp((quartiles[1] + upper[best]) / 2))
}
