# Fits in older formats, brought to the present one. Every method does this
# first, so no other file knows those formats (docs/formats.md).

upgraded <- function(fit) {
  if (fit$format == 1) fit <- from_format_1(fit)
  if (fit$format == 2) fit <- from_format_2(fit)
  if (fit$format == 3) fit <- from_format_3(fit)
  if (fit$format == 4) fit <- from_format_4(fit)
  fit
}

# Format 1 took its prior as known, and had Brown's rule for every row.
from_format_1 <- function(fit) {
  fit$counts <- c(fit$counts, heaped = 0)
  if (is_kernel_fit(fit)) {
    fit$rule$guarded <- FALSE
  } else {
    fit$model <- plain_model(.subset2(fit, "prior"))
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

# Format 4 held counts as the roots of their rates, did not store the kernel
# rule's linear fallback, and stored a mixture's average prior beside its model.
from_format_4 <- function(fit) {
  fit <- with_counts_for_roots(fit)

  if (is_kernel_fit(fit)) {
    stopifnot(is_sample(fit$sample))
    fit$rule$fallback <- cpp_fit_fallback(
      fit_sample(fit), fit$counts[["used"]], thread_count()
    )
  } else {
    prior <- .subset2(fit, "prior")
    stopifnot(is_prior(prior))
    fit$model$average <- mixture_fields(prior)
    fit$model$of_residuals <- attr(prior, "of_residuals")
    fit["prior"] <- NULL
  }

  fit$format <- 5L
  fit
}

with_counts_for_roots <- function(fit) {
  likelihood <- likelihood_of(fit$measurement)
  if (is.null(likelihood$family)) {
    return(fit)
  }

  linked <- has_link(fit$measurement)
  if (linked) fit$sample <- likelihood$from_bins(fit$sample)
  if (!has_rows(fit)) {
    return(fit)
  }

  counts <- likelihood$from_bins(fit$observed$supplied)
  fit$observed$supplied <- counts
  if (linked) {
    fit$observed$scaled[c("events", "others")] <- NULL
    fit$observed$scaled[datum_columns] <- counts[datum_columns]
    fit$observed$family <- likelihood$family
  }
  fit
}

# A table from from_counts() that was saved before format 5 holds roots too.
upgraded_estimates <- function(table) {
  likelihood <- likelihood_of(table)
  if (!is.null(likelihood$family) && is.null(table$supplied[["sizes"]])) {
    table$supplied <- likelihood$from_bins(table$supplied)
  }
  table
}

# A fitted prior carries a measurement too, and no format. In format 3, a table
# that was `exempt` from caution had the lists of a theoretical null.
upgraded_measurement <- function(measurement) {
  if (isTRUE(measurement$null$exempt)) measurement$null$kind <- "theoretical"
  measurement$null <- measurement$null[names(new_null())]
  if (is.null(measurement$stand_in)) measurement$stand_in <- NULL
  measurement
}

# A prior of counts in format 3 is on the scale of their roots, and was fitted
# to normal observations. Each gave the posterior mean and variance of its count
# under the normal `stand_in`, by Laplace's expansion. New rows are made alike,
# in units of their s, where a Poisson log likelihood is 2 k log(u) - u^2 / 4.
format_3_counts <- function(law, stand_in, counts) {
  s <- pmin(counts$s, 1e100)

  # The formulas are a binomial's. With this many non-events they are Poisson's.
  others <- pmin(law$non_events(counts$values, counts$sizes), 1e30)
  turned <- function(y) ifelse(counts$values > others, pi - y, y)
  k <- pmin(counts$values, others)
  step <- 0.5 / sqrt(pmax(counts$values + others, 1e-200))
  rest <- 0.5 - 2 * k * step^2
  mean <- turned(stand_in$mean) / s
  precision <- (s / stand_in$sd)^2
  pull <- precision * mean
  mode <- (pull + sqrt(pull^2 + 8 * k * (precision + 0.5))) /
    (2 * precision + 1)
  for (round in 1:12) {
    mode <- pmin(mode, 0.495 * pi / step)
    tangent <- tan(mode * step)
    cot <- ifelse(k > 0, step / tangent, 0)
    csc2 <- cot^2 + step^2
    bend <- 2 * k * csc2 + rest * (1 + tangent^2)
    move <- 2 * k * cot - rest * tangent / step + precision * (mean - mode)
    mode <- pmax(mode + move / (precision + bend), mode / 4)
  }

  whole <- precision + bend
  far <- 2 * rest * (1 + tangent^2) * step
  skew <- (4 * k * csc2 * cot - far * tangent) / whole
  fourth <- -4 * k * csc2 * (2 * cot^2 + csc2) -
    far * (3 * tangent^2 + 1) * step
  excess <- limit_size((fourth / (2 * whole) + skew^2) / whole, 0.25)
  own <- pmax(bend - whole * excess / (1 + excess), 0.5)
  centre <- mode + limit_size(skew / (2 * whole), 0.5 / sqrt(whole))
  x <- turned((centre + (centre - mean) * precision / own) * s)
  list(x = x, s = counts$s, error_ratio = 1 / sqrt(own))
}
