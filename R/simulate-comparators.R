#' Classical estimators to compare with
#'
#' The universal hard and soft thresholds, and the positive-part James-Stein
#' estimator that shrinks towards zero. Each works on `x / s`. They can go
#' straight into the list for [simulate_risk()], as can [strong_oracle()].
#'
#' @param x Numeric vector, matrix or array of observations; see
#'   [ebkernel-input]. A row with `s = Inf` gets 0.
#' @param s Numeric: one standard error, or one for each element of `x`.
#' @param threshold `NULL` for the universal `sqrt(2 * log(n))`, or a number, in
#'   units of `s`.
#' @return Numeric estimates with the names or dimensions of `x`.
#' @seealso [simulate_risk()], [strong_oracle()].
#' @examples
#' x <- c(0.3, -1.1, 0.8, 4.2, -0.4, 2.5)
#' rbind(hard_threshold(x), soft_threshold(x), james_stein(x))
#' @export
hard_threshold <- function(x, s = 1, threshold = NULL) {
  shrink_by(x, s, function(z) abs(z) > threshold_for(z, threshold))
}

#' @rdname hard_threshold
#' @export
soft_threshold <- function(x, s = 1, threshold = NULL) {
  shrink_by(x, s, function(z) {
    pmax(1 - threshold_for(z, threshold) / abs(z), 0, na.rm = TRUE)
  })
}

#' @rdname hard_threshold
#' @export
james_stein <- function(x, s = 1) {
  shrink_by(x, s, function(z) {
    if (length(z) > 2) max(1 - (length(z) - 2) / sum(z^2), 0) else 1
  })
}

threshold_for <- function(z, threshold) {
  check_limit(threshold %||% sqrt(2 * log(length(z))), "threshold")
}

# `factor` gives what to multiply the used rows by, from their x / s.
shrink_by <- function(x, s, factor) {
  if (inherits(x, "ebnm_sketch")) abort_needs_rows("This estimator")
  if (is_estimates(x)) reject(x, "x", "numeric")
  input <- measure_table(
    read_data(list(x = x, s = s), TRUE, NULL), new_plan(checks = FALSE)
  )
  rows <- input$rows
  used <- rows_of_kind(rows, "used")
  estimates <- rows$x
  z <- rows$x[used] / values_at(rows$s, used)
  estimates[used] <- rows$x[used] * factor(z)
  estimates[rows_of_kind(rows, "missing")] <- NA
  estimates[rows_of_kind(rows, "infinite_s")] <- 0
  with_shape(estimates, input$observed)
}
