#' Assumptions, warnings and notes
#'
#' The estimators assume that each observation is its mean plus an error that is
#' **normal**, **independent** of the other errors, and has the standard
#' deviation `s`, which is **known** unless `df` is given. They also need **all
#' the rows**, not a selection. Data that plainly break this get a warning when
#' fitting, which `summary()` repeats. Milder signs get a note in `summary()`.
#'
#' @section Warnings:
#' Each warning says what to do. It has the class `ebkernel_warning` and one of
#' its own, so `suppressWarnings(..., classes = "ebkernel_heap")` silences just
#' one.
#'
#' Noise blurs the data, so their histogram can have no spike, gap or edge that
#' is sharper than `s`. From 30 rows up, a fit warns of any that is significant
#' and involves many rows. `plot(fit, "calibration")` shows it. A fit with
#' `fix_g = TRUE`, or one called by flashier, is not tested. A sketch shows ties
#' and copies only if it has one `s` or still holds its rows.
#'
#' These warnings are about the rows:
#' * `ebkernel_heap`: many have exactly the same `x`, as when failed fits were
#'   saved as 0. They are left out of the fit, then estimated like new values.
#' * `ebkernel_repeated`: most have exact copies, as after a bad join.
#' * `ebkernel_selected`, `ebkernel_stopped`: they were kept, or their tests
#'   were stopped, for being significant.
#' * `ebkernel_suppressed`, `ebkernel_zeros_left_out`: small counts are missing.
#' * `ebkernel_unsigned`, `ebkernel_infinite_x`: values have lost their signs,
#'   or are infinite.
#' * `ebkernel_less_spread`, `ebkernel_poor_fit`: values are packed more tightly
#'   than noise allows, everywhere or in one place.
#'
#' These say that the table is of another kind than the call assumes:
#' * `ebkernel_counts`, `ebkernel_few_events`: it needs the likelihood of
#'   counts.
#' * `ebkernel_amounts`, `ebkernel_unit_means`, `ebkernel_raw_records`: it needs
#'   [from_records()] or [from_means()].
#' * `ebkernel_ratios`, `ebkernel_lopsided`: it holds ratios, or lopsided
#'   limits.
#' * `ebkernel_p_values`: its p-values seem adjusted, one-sided, or from another
#'   test.
#' * `ebkernel_p_at_floor`, `ebkernel_zero_ratios`: it has too few digits.
#' * `ebkernel_shrunk_already`, `ebkernel_moderated_already`: another package
#'   has already shrunk its estimates or its variances.
#' * `ebkernel_variance_as_s`: `s` holds variances.
#' * `ebkernel_s_follows_x`: `s` is related to `x`, which misleads the kernel
#'   rule.
#'
#' The rest are about the call:
#' * `ebkernel_unused_s`, `ebkernel_unused_df`, `ebkernel_unused_prior`,
#'   `ebkernel_unused_adjust`, `ebkernel_unused_option`,
#'   `ebkernel_null_argument`, `ebkernel_without_s`: a column or an argument
#'   goes unused.
#' * `ebkernel_numeric_text`, `ebkernel_unshrunk_slopes`,
#'   `ebkernel_relative_column`, `ebkernel_intercept`: a term of the model is
#'   probably not what you meant.
#' * `ebkernel_few_for_null`, `ebkernel_not_null`: the data do not suit an
#'   empirical null.
#' * `ebkernel_average_row`, `ebkernel_other_table`: a prior is used without its
#'   covariates, or on another kind of data.
#' * `ebkernel_unmatched`: `augment()` joined the rows by position.
#' * `ebkernel_unconverged`: `prior = "npmle"` stopped short of its maximum.
#' * `ebkernel_sequential`: future.apply is not installed.
#'
#' @section Everything went to zero:
#' If the observations vary about as much as noise alone would make them, the
#' best estimates are all near one value. That is the right answer, if `s` is
#' right. A note says so when neither a chi-squared test nor the largest z-score
#' is significant at 1%.
#'
#' If they vary clearly less, `s` is usually too large: it is a variance, or the
#' standard deviation of single measurements, or it was left at its default
#' of 1. Correlated rows do the same. That note appears when the variance is
#' under 90% of what `s` implies, and significantly so at 0.1%.
#'
#' @section An estimate changed its sign:
#' Estimates move towards where the other observations are dense, which need not
#' be zero. If most means are near 2, an observation of -0.3 is probably one of
#' them. The paper's kernel rule is also wiggly, so it can swap the order of two
#' neighbours unless `monotone = TRUE`.
#'
#' @section Hardly anything was shrunk:
#' An `s` that is too small cannot be detected, and errors with heavy tails are
#' taken for signal. So if `s` is estimated, give its `df`. For bare t
#' statistics, that is `ebnm_mixture(t, df = df)`.
#'
#' @name ebkernel-diagnostics
#' @seealso [ebkernel-input]; [summary()][summary.ebkernel_fit].
#' @examples
#' set.seed(1)
#' # The errors have sd 0.2, but s is left at 1.
#' x <- rnorm(500, sd = 0.2)
#' fit <- suppressWarnings(ebnm_kernel(x), classes = "ebkernel_less_spread")
#' summary(fit)$notes
NULL
