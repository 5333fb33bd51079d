# Whether the rows could have come from the model at all (fitting.md). Under
# any prior the density of x / s is a smoothed one, so it has no spike, hole or
# cliff. One test in the core finds those, and this file names the likely cause.
# The limits here keep false warnings under 1% in bench/calibration.R.

# Fewer rows, or fewer distinct ones, cannot show a misfit.
least_rows_checked <- 30
least_points_checked <- 10
# The check reads a 64th of the rows, but between these numbers of them.
checked_sizes <- c(1500, 16384)
# A sample of over one row in this many picks some rows twice. Those pass for
# ties from rounding, and hide a real spike. So spikes are then sought among all
# the rows.
least_thinning <- 3
# The test statistic above which the rows misfit.
least_deviance <- 14

# The values of x that are `spikes` of tied rows, the number of `copies` of the
# average row, and any warning of a `misfit` in the other rows.
check_rows <- function(input, rows = checked_rows(input)) {
  binned <- !is.null(rows[["weight"]])
  count <- if (binned) input$counts[["used"]] else rows$counts[["used"]]
  if (count < least_rows_checked) {
    return(list(copies = 1))
  }

  most <- floor(min(max(count / 64, checked_sizes[1]), checked_sizes[2]))
  drawn <- cpp_sample_points(rows, count, most, thread_count())
  sample <- drawn$points
  if (length(sample$x) < least_points_checked) {
    return(list(copies = 1))
  }

  has_ties <- binned || max(sample$weight) > 1 || drawn$resampled
  copies <- if (has_ties) count_copies(rows, count, sample) else 1

  values <- distinct_values(sample)
  spikes <- if (copies == 1) {
    searched <- if (drawn$resampled && count < least_thinning * most) {
      distinct_values(every_point(rows, count))
    }
    find_spikes(searched %||% values, count, binned)
  }
  if (length(spikes) > 0) sample <- lapply(sample, `[`, !sample$x %in% spikes)

  misfit <- find_misfit(
    sample, error_df(input$measurement),
    repeated = copies > 1,
    most_tied = max(values$weight[!values$x %in% spikes]),
    common_s = has_common_s(rows$s_range)
  )
  list(spikes = spikes, copies = copies, misfit = misfit)
}

every_point <- function(rows, count) {
  cpp_sample_points(rows, count, ceiling(count), thread_count())$points
}

# The commonest value of x has `most_tied` rows.
find_misfit <- function(sample, df, repeated, most_tied, common_s) {
  # The copies of a row are no more evidence than one.
  copies <- if (repeated) mean(sample$weight) else 1
  unit <- sample$s[length(sample$s) %/% 2 + 1]

  # Unequal errors smear the z-scores of data that lie far from zero, so such
  # data are also tested about their median.
  centres <- 0
  if (!common_s) {
    middle <- weighted_median(sample$x, sample$weight)
    if (abs(middle) >= 2 * unit) centres <- c(0, middle)
  }

  for (centre in centres) {
    excess <- cpp_worst_excess(sample, centre, df, copies, most_tied)
    if (excess$deviance <= least_deviance) next

    cause <- cause_of(excess, sample, centre)
    if (!repeated && is_from_counts(cause, excess, sample)) {
      return(NULL)
    }
    return(misfit_of(cause, centre + unit * excess$centre))
  }
}

# From the `excess` among the z-scores about `centre`, which are sorted.
cause_of <- function(excess, sample, centre) {
  if (is_underdispersed(excess$z, centre)) {
    "less_spread"
  } else if (centre == 0 && is_unsigned(excess, sample)) {
    if (has_exact_zeros(excess$z)) "unit_means" else "unsigned"
  } else if (centre == 0 && is_selected(excess)) {
    "selected"
  } else {
    "poor_fit"
  }
}

# The middle 90% of pure noise spans 3.29 standard errors.
least_noise_span <- 2.9

is_underdispersed <- function(z, centre) {
  at <- function(share) z[share * (length(z) - 1) + 1]

  # A cut-off leaves one tail over twice as long as the other. Too large an s
  # does not.
  tail_ratio <- (at(0.99) - at(0.5)) / (at(0.5) - at(0.01))
  balanced <- centre != 0 || isTRUE(tail_ratio > 0.5 && tail_ratio < 2)
  balanced && at(0.95) - at(0.05) < least_noise_span
}

has_both_signs <- function(values) {
  any(values < 0, na.rm = TRUE) && any(values > 0, na.rm = TRUE)
}

# Absolute values reach almost to zero, and are most crowded close to it.
is_unsigned <- function(excess, sample) {
  !has_both_signs(sample$x) && min(abs(range(excess$z))) < 0.3 &&
    abs(excess$centre) < 1.3
}

# Rounded absolute values have fewer zeros than values just above zero. Sums of
# few skewed records have more.
has_exact_zeros <- function(z) sum(z == 0) > sum(z != 0 & abs(z) <= 0.1)

# Selection leaves an edge at a usual threshold for |z|, from 0.7 to 12, with
# few rows on the side towards zero.
is_selected <- function(excess) {
  positive <- excess$centre > 0
  inner <- if (positive) excess$below else excess$above
  outer <- if (positive) excess$above else excess$below

  distance <- abs(excess$centre)
  distance > 0.7 && distance < 12 && inner <= outer &&
    inner < 0.4 * excess$middle
}

# Whether small counts explain the misfit.
is_from_counts <- function(cause, excess, sample) {
  # They explain no empty stretch around zero.
  has_hole <- all(
    cause == "selected", has_both_signs(excess$z),
    min(excess$below, excess$above) == 0, length(sample$x) > least_distinct
  )
  if (has_hole) {
    return(FALSE)
  }

  # An s that is computed from the same count as x distorts the z-scores. Such a
  # table has ties and unequal s.
  distorted <- cause == "poor_fit" && mean(sample$weight) > 1.02 &&
    !has_common_s(range(sample$s))
  distorted || is_coarse(sample) || is_coarse(sample, excess$centre, 0.6)
}

misfit_of <- function(cause, place) {
  warnings <- c(
    unsigned = paste(
      "`x` stops sharply at zero, as if it had lost its signs. The fit needs",
      "all rows with their signs: give signed estimates, not absolute values."
    ),
    unit_means = paste(
      "`x` has one sign and many exact zeros, as the means of a few skewed",
      "records do. Their errors are far from normal, so the fit is poor near",
      "zero. Give the records to `from_records()`, or each unit's mean, sd and",
      "size to `from_means()`."
    ),
    selected = paste(
      "`x` has too few values near zero, and a sharp edge beside them, as if",
      "only the significant rows were kept. The estimates will be too large.",
      "The fit needs all rows with their signs: fit first, and select after."
    ),
    less_spread = paste(
      "`x` is packed more tightly than its standard errors allow, so the fit",
      "is poor. Correlated rows can cause that, such as genes measured on the",
      "same few samples; `null = \"empirical\"` corrects for it. Else check",
      "that `s` is the standard error of each value, in the units of `x`."
    ),
    poor_fit = paste0(
      "`x` has a peak or an edge near ", number(place, 2), " that is ",
      "sharper than `s` allows, so the fit is poor there. Check for cut-offs, ",
      "filled-in values and too large an `s`, with ",
      "`plot(fit, \"calibration\")`."
    )
  )
  warnings[cause]
}
