# A unit's own factor on the variance function: the ratio of its sample variance
# to the expected one, moderated towards 1. It also gives less weight to a mean
# that one wild record has moved.

# That `ratio` in each unit, and its `df`, which are 0 where it says nothing.
variance_ratios <- function(scale, mean, sd, size) {
  ratio <- (sd / record_sd(scale, mean, size))^2
  unknown <- !is.finite(ratio)
  list(ratio = replace(ratio, unknown, 1), df = replace(size - 1, unknown, 0))
}

# A few records that happen to agree do not show a small variance, above all if
# they take few values. So the factors' prior has this many more df than the
# ratios show.
extra_factor_df <- 6

# The degrees of freedom that the value 1 counts for.
fit_factor_df <- function(scale, units) {
  seen <- variance_ratios(scale, units$mean, units$sd, units$size)
  shown <- which(seen$df > 0 & log(seen$ratio) > lowest_log_variance)
  if (length(shown) == 0) {
    return(Inf)
  }

  bins <- merged_bins(
    log(seen$ratio[shown]), seen$df[shown], rep(1, length(shown)), 32
  )
  inverse_chi_squared(bins)$df + extra_factor_df
}

# Real units with an outlying variance often have an outlying true mean too, and
# a large factor would pull them in too far (bench/records.R). So the factor is
# at most this, plus 1 for each so many records.
largest_small_factor <- 2
records_per_factor <- 30

variance_factors <- function(scale, base) {
  seen <- variance_ratios(scale, base$x, base$values, base$sizes)
  own_share <- seen$df / (seen$df + scale$records$factor_df)
  pmin(
    1 + own_share * (seen$ratio - 1),
    largest_small_factor + base$sizes / records_per_factor
  )
}
