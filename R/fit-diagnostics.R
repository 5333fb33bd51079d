#' Assumptions, warnings and notes
#'
#' The estimators assume that each observation is its mean plus an error that is
#' **normal**, **independent** of the other errors, and has the standard
#' deviation `s`, which is **known** unless `df` is given. They also need **all
#' the rows**, not a selection. Data that plainly break this get a warning when
#' fitting, which `summary()` repeats. Milder signs get a note in `summary()`.
#'
#' @section Warnings:
#' Noise blurs the data, so their histogram can have no spike, gap or edge that
#' is sharper than `s`. A fit tests for that, from 30 rows up, and warns only of
#' what is both significant and involves many rows. `plot(fit, "calibration")`
#' shows any misfit. A warning has the class `ebkernel_warning` and its own, so
#' `suppressWarnings(..., classes = "ebkernel_heap")` silences just one.
#'
#' * **`ebkernel_heap`.** Many rows have exactly the same `x`, amid values that
#'   are continuous or finely rounded. Usually failed fits were saved as 0, or a
#'   missing code as a number. They are left out of the fit, then estimated like
#'   new values. Set them to `NA`.
#' * **`ebkernel_selected`.** Values near zero are lacking, beside a sharp edge.
#'   Usually only the significant rows were kept, and then estimates stay far
#'   too large. Fit all the rows, and select afterwards.
#' * **`ebkernel_unsigned`.** The values stop sharply at zero. Usually z-scores
#'   were made from p-values. Multiply them by the signs of the effects.
#' * **`ebkernel_repeated`.** Most rows have exact copies that rounding does not
#'   explain. Usually a join doubled them, or a symmetric matrix was given
#'   whole. Keep one of each.
#' * **`ebkernel_less_spread`.** The values are packed more tightly than noise
#'   allows. See the next section.
#' * **`ebkernel_poor_fit`.** Some other peak or edge is too sharp. Look for a
#'   cut-off, for filled-in values, or for rows whose `s` is far too large.
#' * **`ebkernel_numeric_text`.** A covariate holds numbers as text, so each
#'   value became a group. Use `as.numeric()`, or `factor()` if that was meant.
#' * **`ebkernel_infinite_x`.** Usually a p-value of 0 became an infinite
#'   z-score. Such rows are returned unchanged. Work from the estimates and
#'   their standard errors.
#' * **`ebkernel_s_follows_x`.** The kernel rule was given standard errors that
#'   are related to `x`, and its estimates seem to be worse than `x`.
#'   Use [ebnm_mixture()], which allows for such errors.
#' * **`ebkernel_counts`.** The table looks like rates with some zero standard
#'   errors, or like two columns of counts. Use [from_counts()], and give it
#'   numbers of events, not proportions.
#' * **`ebkernel_suppressed`.** Small counts are lacking, as when an agency
#'   hides them. Give all the rows, or only those too large to have so few
#'   events.
#' * **`ebkernel_zeros_left_out`.** No row has zero events, although many
#'   should. Add those rows.
#' * **`ebkernel_amounts`.** The events look like amounts of money or time, and
#'   not like counts. Use [from_records()] or [from_means()].
#' * **`ebkernel_unit_means`.** The rows look like means of bounded or skewed
#'   records, whose errors are not normal. Use [from_means()].
#' * **`ebkernel_raw_records`.** No `s` was given, and `x` looks like raw
#'   records in groups. Use [from_records()], or give `s`.
#' * **`ebkernel_stopped`.** The z-scores pile up just beyond a critical value,
#'   as when tests stop at significance. Use the estimates at a fixed time, or
#'   else set `by_s = FALSE`.
#' * **`ebkernel_unused_adjust`.** A column of `adjust` does not vary within the
#'   units. Put it in the formula.
#' * **`ebkernel_unused_prior`.** A symmetric prior was asked for rates, which
#'   cannot have one.
#' * **`ebkernel_few_events`.** Many rows have too few events for a normal
#'   approximation. Give their counts to [ebnm_mixture()].
#' * **`ebkernel_ratios`.** The values look like ratios, whose null is 1. Give
#'   their logs, or use [from_limits()].
#' * **`ebkernel_lopsided`.** Limits are not symmetric about their estimates.
#'   Set `ratio = TRUE`, or use [from_counts()].
#' * **`ebkernel_p_values`.** The p-values seem adjusted, one-sided, or from a
#'   different test. Give raw, two-sided ones that test each estimate alone.
#' * **`ebkernel_shrunk_already`.** The estimates come from `lfcShrink()` or
#'   `ranef()`. Give unshrunk ones.
#' * **`ebkernel_p_at_floor`, `ebkernel_zero_ratios`.** Many numbers are printed
#'   too coarsely to give their standard errors. Give more digits.
#' * **`ebkernel_moderated_already`.** The columns come from limma's
#'   `topTable()`, without their degrees of freedom. Give the limma fit itself.
#' * **`ebkernel_intercept`.** A limma fit was given to [ebnm_joint()] with its
#'   intercept. Give `fit[, -1]`.
#' * **`ebkernel_unshrunk_slopes`.** The formula gives a slope to each of many
#'   levels. Leave that term out, unless each level has many rows.
#' * **`ebkernel_relative_column`.** `predict()` met a function such as
#'   `rank()`, whose value depends on the other rows. Compute it beforehand.
#' * **`ebkernel_unused_option`.** A `type` or an `interval` is not offered.
#' * **`ebkernel_variance_as_s`.** `s` is metafor's `vi`. Give its square root.
#' * **`ebkernel_unused_df`.** The rows' degrees of freedom differ, and cannot
#'   all be used.
#' * **`ebkernel_unmatched`.** `augment()` joined rows by position, unconfirmed.
#' * **`ebkernel_unused_s`.** No `s` was given, although `data` has a column
#'   with such a name. Give that column, or `s = 1`.
#' * **`ebkernel_null_argument`.** An argument names a column that does not
#'   exist. Check its spelling.
#' * **`ebkernel_average_row`.** A prior that was fitted with covariates is used
#'   without them. Use `predict()` on the fit.
#' * **`ebkernel_few_for_null`.** There are too few rows for an empirical null,
#'   so the fit is cautious instead.
#' * **`ebkernel_not_null`.** An empirical null was asked for, but most rows are
#'   plainly not null, so their common value was taken out as an error. Leave
#'   `null` out.
#' * **`ebkernel_other_table`.** [bayes_rule()] was given the prior of a fit to
#'   counts, ratios or lifts, or with `df`, and takes only plain estimates with
#'   known errors. Use `predict()` on the fit.
#' * **`ebkernel_without_s`.** An estimator in [simulate_risk()] has no argument
#'   for the standard errors. Write it as `function(x, s)`.
#' * **`ebkernel_unconverged`.** `prior = "npmle"` stopped short of its maximum.
#'   Pass the fit as `g_init` to go on.
#' * **`ebkernel_sequential`.** A future plan was set, but future.apply is not
#'   installed.
#'
#' A fit with `fix_g = TRUE`, or one called by flashier, is not tested. A sketch
#' shows ties and copies only if it has one `s` or still holds its rows.
#'
#' @section Everything went to zero:
#' **No more spread than the errors explain.** If the observations vary about as
#' much as noise alone would make them, there is no evidence that the means
#' differ, and the best estimates are all near one value. That is the right
#' answer, if `s` is right. The note appears when neither a chi-squared test nor
#' the largest z-score is significant at 1%.
#'
#' **Clearly less spread.** Observations cannot vary less than their own errors.
#' Usually `s` is too large: it is a variance, or the standard deviation of
#' single measurements and not of their mean, or it was left at its default
#' of 1. Rows whose errors are correlated do the same. The note appears when
#' the variance is under 90% of what `s` implies, and significantly so at 0.1%.
#'
#' An `s` that is too small cannot be detected: the estimates just shrink too
#' little. If hardly anything was shrunk, a note says so, since variances that
#' were given as `s` are a common cause.
#'
#' @section An estimate changed its sign:
#' Estimates move towards where the other observations are dense, which need not
#' be zero. If most means are near 2, an observation of -0.3 is probably one of
#' them. The paper's kernel rule is also wiggly, so it can cross zero or swap
#' the order of two neighbours; `monotone = TRUE` keeps the order. To judge a
#' sign, ask [ebnm_mixture()] for the `lfsr`.
#'
#' @section x is related to s:
#' If precise observations tend to have larger or smaller means than noisy ones,
#' one rule for all shrinks the noisy ones towards the wrong place.
#' [ebnm_mixture()] allows for that by default. For other fits, the note appears
#' when the correlation of `x` with `log(s)` is above 0.05 in size and 3.3
#' standard errors from zero.
#'
#' @section The data contradict the constraint:
#' With `prior = "symmetric"` or `"nonnegative"`, the note appears when `"auto"`
#' fits clearly better. Use `"auto"`, unless you are sure of the constraint.
#'
#' @section Too few observations:
#' A density and its slope take many points to estimate. Below 100 observations
#' the kernel rule may gain little or even lose; [ebnm_mixture()] does better.
#'
#' @section Other limits:
#' Errors with heavier tails than the normal are taken for signal, and are
#' shrunk too little. So if `s` is estimated, give its `df` to [ebnm_mixture()];
#' for bare t statistics, that is `ebnm_mixture(t, df = df)`. A risk estimate
#' that was used to choose the bandwidths is optimistic; judge such a fit on
#' data that it has not seen.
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
