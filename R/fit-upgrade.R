# Fits in older formats, brought to the present one. Every method does this
# first, so no other file knows those formats (docs/formats.md).

upgraded <- function(fit) {
  if (fit$format == 1) fit <- from_format_1(fit)
  if (fit$format == 2) fit <- from_format_2(fit)
  if (fit$format == 3) fit <- from_format_3(fit)
  fit
}

# Format 1 took its prior as known, and had Brown's rule for every row.
from_format_1 <- function(fit) {
  fit$counts <- c(fit$counts, heaped = 0)
  if (is_kernel_fit(fit)) {
    fit$rule$guarded <- FALSE
  } else {
    fit$model <- plain_model(fit$prior)
  }
  if (!is.null(fit$regression)) fit$regression <- as_location(fit$regression)
  fit$format <- 2L
  fit
}

# Format 1 has an intercept for each level of the largest factor, and a slope
# for each other column and indicator.
as_location <- function(regression) {
  sizes <- lengths(lapply(regression$terms, `[[`, "levels"))
  largest <- if (any(sizes > 0)) which.max(sizes) else 0
  for (k in which(sizes > 0)) {
    regression$terms[[k]]$random <- k == largest
    regression$terms[[k]]$shares <- numeric(sizes[k])
  }
  location <- if (largest > 0) {
    list(levels = list(regression$intercepts))
  } else {
    list(intercept = regression$intercepts)
  }
  regression$model <- plain_model(normal_mixture(1, 0))
  regression$model$variants[[1]]$location <- c(location, regression["slopes"])
  regression
}

# Format 2 had no measurement, and left its modes to be inferred.
from_format_2 <- function(fit) {
  renamed <- function(part) {
    if (!is.null(part)) names(part)[names(part) == "tilt"] <- "spline"
    part
  }
  fit$measurement <- new_measurement(variances = renamed(fit[["variances"]]))
  fit$variances <- NULL
  fit$source <- if (is.null(fit$observed)) "sketch" else "rows"
  if (fit$source == "rows") fit$observed <- renamed(fit$observed)
  residuals <- "model" %in% names(fit$regression)
  fit$shrinks <- if (residuals) "residuals" else "observations"
  if (residuals) fit$regression$uncertain <- FALSE
  if (!is_kernel_fit(fit)) {
    fit$model$known <- isTRUE(fit$model$known)
    fit[c("reading", "log_jacobian")] <- list("given", 0)
  }
  fit$format <- 3L
  fit
}

# Format 3 adjusted the false sign rates of a cautious fit and of a short table.
# Those are dropped, and so become the posterior's.
from_format_3 <- function(fit) {
  fit$measurement <- upgraded_measurement(fit$measurement)
  if (!is_kernel_fit(fit)) {
    short <- isTRUE(fit$short_lists) && fit$counts[["used"]] < 200
    if (short || fit$measurement$null$kind == "cautious") {
      fit$posterior$lfsr <- NULL
    }
    roles <- c(given = "given", tight = "computed", chosen = "design")
    fit$s_role <- roles[[fit$reading]]
    fit[c("short_lists", "reading")] <- NULL
  }
  fit$format <- 4L
  fit
}

# A fitted prior carries a measurement too, and no format. In format 3, a table
# that was `exempt` from caution had the lists of a theoretical null.
upgraded_measurement <- function(measurement) {
  if (isTRUE(measurement$null$exempt)) measurement$null$kind <- "theoretical"
  measurement$null <- measurement$null[names(new_null())]
  measurement
}
