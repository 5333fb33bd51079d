#' Tables of counts, of two arms, of confidence limits and of p-values
#'
#' Each of these functions takes a table as you have it, and stands for both `x`
#' and `s`. Give its result to [ebnm_mixture()], [ebnm_kernel()],
#' [ebnm_sketch()] or [predict()][predict.ebkernel_fit], or put it on the left
#' of a formula. Estimates, intervals, thresholds, draws and plots are then on
#' your own scale.
#'
#' @section Counts:
#' `from_counts()` is binomial with `trials`, and Poisson with `exposure`. The
#' answers are rates. Rows with no events or no trials are ordinary input.
#' Covariates and any `offset()` act on the log odds or the log rate, as in
#' [glm()]. Discoveries and the `lfsr` compare each rate with the typical one:
#' the median of the prior for such covariates. The kernel rule uses the root
#' transform of Brown (2008), which needs several events in a row.
#'
#' @section Two arms:
#' `from_arms()` compares the rate in a treated arm with that in its control.
#' The answers are relative lifts, so 0.1 means that the treated rate is a tenth
#' higher. Each estimate is a posterior mean, so sums of them are right. Few
#' events and any split of the trials are ordinary input.
#'
#' The kernel rule, a sketch of over 2^18 rows and an empirical null use a
#' normal approximation, and warn if the events are too few for it. The first
#' and the last estimate a lift as the exponential of its log ratio, minus one.
#'
#' Rows that share a control share its error, and the fit allows for that.
#' Unless `control` names them, they are found by their equal control counts.
#'
#' @section Limits and p-values:
#' `from_limits()` takes the standard error from a confidence interval, and
#' allows for rounding. With `ratio = TRUE`, as for odds ratios, the log is
#' fitted and the null is 1. A ratio's estimate is the exponential of its log's
#' posterior mean, as in metafor, and its sd is the estimate times the log's sd.
#' So do not add such estimates, but use [posterior_total()].
#'
#' `from_p()` takes the standard error from a two-sided p-value. A p of 0, or
#' one at a floor that several rows share, only bounds the standard error, so
#' the row gets a typical one within that bound. A row with a p of 1 or an
#' estimate of 0 gets the prior's mean.
#'
#' @section Other packages:
#' These results need no constructor. Give them as `x`.
#'
#' * **limma**, as `fit[, 2]`. The variances are moderated afresh, with a trend
#'   in `Amean` if the fit has one or has weights. `genes` joins the tables of
#'   results. `treat.lfc` is ignored, so use `beyond` in [discoveries()].
#' * **DESeq2**. `log2FoldChange` and `lfcSE` are used. Where `pvalue` is `NA`,
#'   as for an outlier, so is the estimate.
#' * **metafor**, from `escalc()` or `rma()`. `yi`, `vi` and `slab` are used, as
#'   are the counts behind `OR` or `RR` if the events are few. Moderators,
#'   weights, `V` and `tau2` are ignored.
#'
#' edgeR and Seurat report no standard error, so use `from_p()` with all the
#' genes. For Seurat, that means `logfc.threshold = 0`.
#'
#' @param events,control_events Numeric vectors: the number of events in each
#'   row. Names and dimensions of `events` reach the results.
#' @param trials,control_trials Numeric: the number of trials, as one value or
#'   one for each row.
#' @param control `NULL`, or a vector that names the control of each row.
#' @param exposure Numeric: the time, population or expected count over which
#'   the events were seen. Give either `trials` or `exposure`.
#' @param estimate Numeric vector of estimates, with their signs.
#' @param lower,upper Numeric vectors: the limits of each confidence interval.
#' @param level Number between 0 and 1: the confidence level of those limits.
#' @param ratio Logical: whether the estimates and limits are ratios.
#' @param p Numeric vector of two-sided p-values, not adjusted for multiplicity.
#' @param df Numeric: the degrees of freedom of the t distribution behind `p` or
#'   the limits, as one value or one for each row. `Inf` means the normal.
#' @return An object of class `ebkernel_estimates`. Impossible input, such as
#'   more events than trials, gives an error that names the row. A row with a
#'   missing value gets `NA`.
#' @references Brown, L. D. (2008). In-season prediction of batting averages.
#'   *The Annals of Applied Statistics* 2, 113-152.
#' @seealso [from_records()]; `vignette("experiments")`; `vignette("genes")`.
#' @examples
#' set.seed(1)
#' wards <- data.frame(patients = 20 + rpois(300, 80))
#' wards$falls <- rbinom(300, wards$patients, rbeta(300, 3, 147))
#' fit <- ebnm_mixture(from_counts(falls, patients), data = wards)
#' predict(fit, from_counts(c(0, 5), c(40, 90)), level = 0.9)
#'
#' odds <- from_limits(
#'   c(1.8, 0.9, 1.1, 2.6), c(1.2, 0.6, 0.4, 0.7), c(2.7, 1.35, 3, 9.7),
#'   ratio = TRUE
#' )
#' confint(ebnm_mixture(odds))
#' @export
from_counts <- function(events, trials, exposure) {
  if (missing(trials) == missing(exposure)) {
    abort("Give `from_counts()` either `trials` or `exposure`, and not both.")
  }

  if (missing(exposure)) {
    count <- read_arm(events, trials, "events", "trials")
    count_table("binomial", binomial_law, events, count$events, count$size)
  } else {
    count <- read_arm(events, exposure, "events", "exposure", bounded = FALSE)
    count_table("poisson", poisson_law, events, count$events, count$size)
  }
}

#' @rdname from_counts
#' @export
from_arms <- function(events, trials, control_events, control_trials,
                      control = NULL) {
  treated <- read_arm(events, trials, "events", "trials")
  check_length(control_events, "control_events", length(events), "events")
  check_same_order(
    row_labels(events), row_labels(control_events), "control_events", "events"
  )
  if (length(control_events) == 1) {
    if (length(control_trials) == 1) control <- control %||% 1
    control_events <- rep(control_events, length(events))
  }

  untreated <- read_arm(
    control_events, control_trials, "control_events", "control_trials"
  )
  base <- log_rate_ratio(treated, untreated)

  # With no events in the control the raw lift is infinite, or has no value.
  rate_of <- function(arm) arm$events / arm$size
  lift <- rate_of(treated) / rate_of(untreated) - 1
  lift <- ifelse(is.finite(lift), lift, expm1(base$x))
  new_estimates(
    "lift", events, lift, exp(base$x) * base$s * base$error_ratio, base,
    conditional = conditional_rate_ratio(treated, untreated),
    controls = new_controls(untreated, base$s, control)
  )
}

# The `events` and the `size` of one arm, as plain vectors of one length.
read_arm <- function(events, size, events_name, size_name, bounded = TRUE) {
  arm <- read_columns(stats::setNames(
    list(events, size), c(events_name, size_name)
  ))
  for (name in names(arm)) {
    if (conforms(arm[[name]], numbers(low = 0))) next
    abort_in_rows(
      arm[[name]] < 0 | arm[[name]] == Inf,
      paste0("`", name, "` is negative or infinite"), "Give counts, or NA."
    )
  }

  abort_in_rows(
    if (bounded) arm[[1]] > arm[[2]] else arm[[1]] > 0 & arm[[2]] == 0,
    paste0("`", events_name, "` is more than `", size_name, "` allows"),
    if (size_name == "trials" && any(arm[[2]] %% 1 != 0, na.rm = TRUE)) {
      "Give expected counts, times or populations as `exposure`."
    } else {
      "Check that the two are not swapped."
    }
  )
  list(events = arm[[1]], size = arm[[2]])
}

# Plain vectors, each as long as the first.
read_columns <- function(columns) {
  first <- columns[[1]]
  Map(function(value, name) {
    check_paired(first, value, names(columns)[1], name)
    value <- check_numeric(value, name)
    check_length(value, name, length(first), names(columns)[1])
    if (length(value) == length(first)) value else rep(value, length(first))
  }, columns, names(columns))
}

abort_in_rows <- function(bad, problem, remedy) {
  abort_at(bad, problem, remedy, noun = "row")
}

# `x` and `s` are on the user's scale, and are only shown if there is a `base`,
# which is what is fitted. Results take the shape of `like`. A table may also
# bring `warnings`, its `maker`, or fields for read_observed().
new_estimates <- function(kind, like, x, s, base = NULL, df = NULL, ...) {
  structure(
    list(
      kind = kind, x = x, s = s, shape = shape_of(like), supplied = base,
      df = df, ...
    ),
    class = "ebkernel_estimates"
  )
}

is_estimates <- function(value) inherits(value, "ebkernel_estimates")

#' @export
print.ebkernel_estimates <- function(x, ...) {
  n <- length(x$x)
  cat("A table of ", likelihood_of(x)$description, ", with ", counted(n, "row"),
      "\n", sep = "")
  shown <- observed_at(x, seq_len(min(n, 6)))
  print(as_frame(data_columns(shown), shown), digits = 3)
  invisible(x)
}
