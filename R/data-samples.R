# Samples of rows, and their quantiles. No sample depends on the rows' order.

# One of the sizes at which a fit changes its path (src/core/base/sizes.h).
size_limit <- function(name) cpp_size_limit(name)

# The positions of about `most` of the used rows. A weighted row may come more
# than once.
sampled_positions <- function(rows, most) {
  cpp_sample_rows(rows, rows$counts[["used"]], most, thread_count())
}

# A correlation that this many rows cannot show is under 0.08. Taking that much
# of the noise for signal costs under 1% of its variance.
typical_size <- 2048

# The same, but each position stands for an equal number of rows.
typical_positions <- function(rows, most = typical_size) {
  if (is.null(rows[["weight"]])) {
    return(sampled_positions(rows, most))
  }

  used <- rows_of_kind(rows, "used")
  weight <- rows$weight[used]
  used[quantile_positions(weight, stats::ppoints(min(most, sum(weight))))]
}

# At most `most` of 1 to n, evenly spaced.
spaced <- function(n, most) {
  if (n <= most) seq_len(n) else round(seq.int(1, n, length.out = most))
}

# The positions of the weighted quantiles, for weights in order of the values.
quantile_positions <- function(weight, probs) {
  below <- cumsum(weight)
  findInterval(probs * below[length(below)], below, left.open = TRUE) + 1
}

weighted_quantile <- function(values, weight, probs) {
  at <- order(values)
  values[at[quantile_positions(weight[at], probs)]]
}

# The mean of the lower and the upper median, so that it changes sign with x.
weighted_median <- function(values, weight) {
  lower <- weighted_quantile(values, weight, 0.5)
  upper <- -weighted_quantile(-values, weight, 0.5)
  lower / 2 + upper / 2
}

limit_size <- function(values, limit) pmin(pmax(values, -limit), limit)
