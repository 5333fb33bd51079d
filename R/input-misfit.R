# Whether the rows could have come from the model at all (methods.Rmd). Under
# any prior the density of x / s is a smoothed one, so it has no heap, hole or
# cliff. One test in the core finds those, and this file names the likely cause.

# The values of x that are `heaps`, the `copies` of the average row, and any
# warning of a `misfit` in the other rows. It reads a sample, so it costs little
# for any number of rows. Fewer than 30 rows cannot show a misfit.
check_rows <- function(input, rows = checked_rows(input)) {
  binned <- !is.null(rows[["weight"]])
  count <- if (binned) input$counts[["used"]] else rows$counts[["used"]]
  most <- floor(min(max(count / 64, 1500), 16384))
  sample <- cpp_sample_points(rows, count, most, thread_count())
  if (count < 30 || length(sample$x) < 10) {
    return(list(copies = 1))
  }
  # The sampler takes all the copies of a row, unless they are very many. It
  # then picks exactly `most` rows, which may all differ.
  tied <- binned || max(sample$weight) > 1 || length(sample$x) == most
  copies <- if (tied) count_copies(rows, count, sample) else 1
  values <- distinct_values(sample)
  heaps <- if (copies == 1) find_heaps(values, count, binned)
  if (length(heaps) > 0) sample <- lapply(sample, `[`, !sample$x %in% heaps)
  list(heaps = heaps, copies = copies, misfit = find_misfit(
    sample, error_df(input$measurement), copies > 1,
    max(values$weight[!values$x %in% heaps]), has_common_s(rows$s_range)
  ))
}

# The commonest x has `tied` rows.
find_misfit <- function(sample, df, repeated, tied, common) {
  # The copies of a row are no more evidence than one.
  copies <- if (repeated) mean(sample$weight) else 1
  unit <- sample$s[length(sample$s) %/% 2 + 1]
  # Unequal errors smear the z-scores of data that lie far from zero.
  middle <- if (common) 0 else middle_of(sample)
  for (centre in c(0, middle[abs(middle) >= 2 * unit])) {
    excess <- cpp_worst_excess(sample, centre, df, copies, tied)
    if (excess$deviance <= least_deviance) next
    cause <- cause_of(excess, sample, centre)
    excused <- !repeated && is_from_counts(cause, excess, sample)
    return(if (!excused) misfit_of(cause, centre + unit * excess$centre))
  }
}

# It keeps false warnings under 1% in bench/calibration.R.
least_deviance <- 14

# From the `excess` among the z-scores about `centre`.
cause_of <- function(excess, sample, centre) {
  shares <- c(0, 0.01, 0.05, 0.5, 0.95, 0.99, 1)
  z <- excess$z[shares * (length(excess$z) - 1) + 1]
  # A cut leaves a long tail on one side, and too large an s does not.
  even <- centre != 0 | abs(log2((z[6] - z[4]) / (z[4] - z[2]))) < 1
  distance <- abs(excess$centre)
  sides <- c(excess$below, excess$above)
  if (excess$centre <= 0) sides <- rev(sides)
  causes <- c(
    less_spread = z[5] - z[3] < 2.9 & even,
    unsigned = centre == 0 & prod(sign(range(sample$x))) >= 0 &
      min(abs(z[c(1, 7)])) < 0.3 & distance < 1.3,
    selected = centre == 0 & distance > 0.7 & distance < 12 &
      sides[1] <= sides[2] & sides[1] < 0.4 * excess$middle
  )
  c(names(which(causes)), "poor_fit")[1]
}

# Whether small counts explain the misfit. They explain no hole around zero.
is_from_counts <- function(cause, excess, sample) {
  hole <- all(
    cause == "selected", prod(sign(range(excess$z))) < 0,
    excess$below * excess$above == 0, length(sample$x) > 20
  )
  # An s that is computed from the same count as x bends the z-scores.
  bent <- cause == "poor_fit" && mean(sample$weight) > 1.02 &&
    !has_common_s(range(sample$s))
  !hole && (bent || is_coarse(sample) || is_coarse(sample, excess$centre, 0.6))
}

misfit_of <- function(cause, place) {
  warnings <- c(
    unsigned = paste(
      "`x` stops sharply at zero, as if it had lost its signs. The fit needs",
      "all rows with their signs: give signed estimates, not absolute values."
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
