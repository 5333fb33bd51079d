# Stored sketches and fits are checked here before the core reads them. The
# format is described in docs/formats.md.

format_version <- 4L

check_sketch <- function(sketch, name) {
  check_format(sketch, "sketch", name)
  layers <- sketch[["layers"]]
  check_fields(
    "sketch", name,
    counts = are_counts(sketch[["counts"]], row_kinds),
    table = sketch_kind(sketch) %in% table_kinds,
    df = is.null(sketch$df) || is_number(sketch$df, 0),
    layers = is.list(layers) && are_layers(layers),
    rows = is_columns(sketch[["rows"]]) && are_doubles(sketch$rows$x) &&
      are_errors(sketch$rows$s, length(sketch$rows$x)),
    centre = are_doubles(layers[["centre"]], sum(layers$bins)),
    sums = are_doubles(layers[["sums"]], 12 * sum(layers$bins)) &&
      are_bin_sums(layers$sums, sketch$counts[["used"]] - length(sketch$rows$x))
  )
}

# Returns the fit in the present format.
check_fit <- function(fit, name = "object") {
  check_format(fit, "fit", name)
  fit <- tryCatch(upgraded(fit), error = function(error) {
    abort_damaged("fit", name, "format")
  })
  observed <- fit[["observed"]]
  check_fields(
    "fit", name,
    counts = are_counts(
      fit[["counts"]], c(row_kinds, "fitted_exactly", "heaped")
    ),
    source = fit[["source"]] == if (is.null(observed)) "sketch" else "rows",
    shrinks = fit[["shrinks"]] %in% c("observations", "residuals"),
    measurement = is_measurement(fit[["measurement"]]),
    s_range = are_doubles(
      fit[["s_range"]], 2,
      low = 0,
      finite = fit$counts[["used"]] > 0 && is.null(fit$measurement$variances)
    ),
    s_estimated = is_flag(fit[["s_estimated"]]),
    sample = is_sample(fit[["sample"]]),
    observed = "observed" %in% names(fit) && is_observed(observed),
    regression = "regression" %in% names(fit) &&
      is_regression(fit[["regression"]]),
    posterior = all(vapply(fit[["posterior"]], is.double, TRUE)) &&
      all(lengths(fit[["posterior"]]) == length(observed$x))
  )
  if (is_kernel_fit(fit)) {
    check_fields(
      "fit", name,
      counts = fit$counts[["used"]] >= 1, rule = is_rule(fit[["rule"]]),
      posterior = is.null(observed) || !is.null(fit[["posterior"]][["mean"]])
    )
  } else {
    check_fields(
      "fit", name,
      prior = is_prior(fit[["prior"]]),
      model = is_model(fit[["model"]], model_terms(fit)) &&
        is_flag(fit$model[["known"]]),
      method = fit[["method"]] %in% c(constraints, "npmle", "fixed"),
      parameters = are_doubles(fit[["parameters"]], 1, low = 0),
      log_likelihood = are_doubles(
        fit[["log_likelihood"]] %||% 0, 1,
        finite = FALSE
      ),
      log_jacobian = are_doubles(fit[["log_jacobian"]], 1),
      convergence = fit$method != "npmle" || is_number(fit$convergence$gap)
    )
  }
  invisible(fit)
}

# The sample as rows for the core.
fit_sample <- function(fit) {
  sample <- fit$sample[intersect(sample_columns, names(fit$sample))]
  rows <- sample_rows(sample, fit$measurement)
  n <- sum(rows[["weight"]] %||% rows$counts[["used"]])
  if (abs(n - fit$counts[["used"]]) > 1e-6 * n) {
    abort_damaged("fit", "object", "sample")
  }
  rows
}

sample_columns <- c("x", "s", "weight", "offset")

check_format <- function(object, kind, name) {
  version <- if (is.list(object)) object[["format"]]
  if (!is_number(version, 1, 1e9) || version != round(version)) {
    abort_damaged(kind, name, "format")
  }
  if (version > format_version) {
    abort(
      "`", name, "` is a ", kind, " in format ", version, ", newer than the ",
      "format ", format_version, " that this version reads. Update ebkernel."
    )
  }
}

# Each argument in `...` is a condition on the field that names it, and may
# assume those before it.
check_fields <- function(kind, name, ...) {
  k <- 0
  sound <- tryCatch(
    {
      while (k < ...length() && isTRUE(...elt(k + 1))) k <- k + 1
      k == ...length()
    },
    error = function(error) FALSE
  )
  if (!sound) abort_damaged(kind, name, ...names()[k + 1])
}

abort_damaged <- function(kind, name, field) {
  abort(
    "`", name, "` is a damaged ", kind, ": its `", field, "` is missing or ",
    "invalid. Make the ", kind, " again from the data."
  )
}

are_doubles <- function(value, n = length(value), low = -Inf, high = Inf,
                        finite = TRUE) {
  is.double(value) && length(value) == n && !anyNA(value) &&
    (n == 0 || is_within(c(min(value), max(value)), low, high, finite))
}

# Standard errors of rows that can take part in a fit.
are_errors <- function(value, n) {
  limits <- cpp_s_limits()
  are_doubles(value, n, limits[1], limits[2])
}

is_within <- function(ends, low, high, finite) {
  ends[1] >= low && ends[2] <= high && (!finite || all(is.finite(ends)))
}

are_counts <- function(counts, kinds) {
  are_doubles(counts, low = 0) && identical(names(counts), kinds) &&
    counts[["used"]] <= most_rows
}

are_layers <- function(layers) {
  n <- length(layers[["width"]])
  all(
    are_doubles(layers[["width"]], n, low = 1e-307),
    are_errors(layers[["s_low"]], n),
    are_errors(layers[["s_high"]], n),
    are_doubles(layers[["bins"]], n, 1, most_bins)
  ) && all(
    layers$bins == round(layers$bins),
    layers$width == 2^round(log2(layers$width)),
    layers$width <= layers$s_low / 8, layers$width >= layers$s_low / 512,
    layers$s_high >= layers$s_low, layers$s_high <= layers$s_low * 1.02
  )
}

# Positions lie within half a bin of its centre, which bounds their power sums.
are_bin_sums <- function(sums, n) {
  sums <- matrix(sums, 12)
  most <- 2^-c(0:7, 6:9) * (1 + 1e-6)
  all(sums[1, ] >= 1, sums[c(3, 5, 7, 9), ] >= 0) && sum(sums[1, ]) == n &&
    all(abs(sums) <= outer(most, sums[1, ]))
}

is_columns <- function(rows) {
  is.list(rows) && is.double(rows[["x"]]) && is.double(rows[["s"]]) &&
    length(rows$s) %in% c(1, length(rows$x))
}

is_sample <- function(sample) {
  n <- length(sample[["x"]])
  is_columns(sample) && (
    identical(names(sample), c("x", "s")) || all(
      are_doubles(sample$x), are_errors(sample$s, n),
      are_doubles(sample[["weight"]], n, 1e-300, 2 * most_rows),
      are_doubles(sample[["offset"]], n)
    ) && all(abs(sample$offset) <= sample$s)
  )
}

is_observed <- function(observed) {
  extra <- observed[intersect(c("residual", "baseline"), names(observed))]
  is.null(observed) || is_columns(observed) && all(
    length(extra) != 1, vapply(extra, is.double, TRUE),
    lengths(extra) == length(observed$x),
    is_shape(observed[["shape"]], length(observed$x)),
    is_per_row(observed$moderated, c("s", "df"), length(observed$x)),
    is_per_row(observed$supplied, c("x", "s"), length(observed$x)),
    is_per_row(observed$scaled, c("x", "s"), length(observed$x)),
    length(normal_of(observed)$x) == length(observed$x),
    length(normal_of(observed)$error_ratio) %in% c(0, length(observed$x)),
    is.null(observed$df) == is.null(observed$moderated),
    length(observed$baseline_sd) %in% c(0, length(observed$x)),
    !any(observed$moderated$df < 0.5, na.rm = TRUE), is_spline(observed$spline),
    c(observed$incomplete, observed$heaped) <= length(observed$x),
    are_coded(observed$covariates, length(observed$x))
  )
}

# Absent, or these columns with one value or one for each row.
is_per_row <- function(columns, names, n) {
  is.null(columns) || all(
    names %in% names(columns), vapply(columns, is.double, TRUE),
    lengths(columns) %in% c(1, n)
  )
}

are_coded <- function(covariates, n) {
  is_column <- function(each) {
    typeof(each$values) %in% c("double", "integer") && length(each$values) == n
  }
  is_factor <- function(each) {
    is.integer(each$values) && is_column(each) && is_number(each$levels, 0, 1e9)
  }
  all(
    names(covariates) %in% c("columns", "factors"),
    vapply(covariates$columns, is_column, TRUE),
    vapply(covariates$factors, is_factor, TRUE)
  )
}

is_model <- function(model, terms) {
  counts <- if (is.null(terms)) {
    c(0, 0)
  } else {
    lengths(list(column_labels(terms), factor_labels(terms)))
  }
  cpp_check_model(model, counts[1], counts[2])
}

is_measurement <- function(measurement) {
  identical(names(measurement), names(new_measurement())) &&
    measurement$kind %in% table_kinds && all(
    is_variance_prior(measurement$variances),
    are_numbers(measurement$stand_in, c("mean", "sd")),
    are_numbers(measurement$scale, names(count_scales[[1]])),
    measurement$scale$unit > 0, measurement$scale$low <= measurement$scale$high,
    are_numbers(measurement$null[2:4], c("offset", "bias", "inflation")),
    measurement$null$kind %in% null_choices
  )
}

# Absent, or one finite number under each of these names.
are_numbers <- function(part, names) {
  is.null(part) ||
    identical(names(part), names) && all(vapply(part, are_doubles, TRUE, 1))
}

is_variance_prior <- function(prior) {
  is.null(prior) || all(
    are_doubles(prior[["df"]], 1, low = 0), are_errors(prior[["scale"]], 1),
    is_spline(prior[["spline"]]),
    are_doubles(prior[["most_df"]], 1, low = 0),
    are_doubles(prior[["typical_df"]], 1, low = 0.49, finite = FALSE)
  )
}

is_spline <- function(spline) {
  is.null(spline) ||
    length(spline) > 4 && are_doubles(spline, length(spline)) &&
      all(spline[-1] > 0)
}

is_shape <- function(shape, n) {
  is.null(shape) || prod(shape[["dim"]] %||% length(shape[["names"]])) == n
}

is_regression <- function(regression) {
  is.null(regression) || all(
    is.list(regression[["terms"]]), are_doubles(regression[["rank"]], 1),
    is.null(regression$model) || is_model(regression$model, regression$terms)
  )
}

is_rule <- function(rule) {
  flags <- rule[c("adaptive", "monotone", "curves", "exact", "guarded")]
  all(
    length(rule[["bandwidths"]]) > 0,
    are_doubles(rule[["bandwidths"]], low = 1e-6, high = 1e6),
    are_doubles(rule[["weights"]], length(rule$bandwidths), -1e20, 1e20),
    are_doubles(rule[["tail_weights"]], length(rule$bandwidths), 0, 1e20),
    are_doubles(rule[["tail_mass"]], 1, low = 0),
    are_doubles(rule[["max_shift"]], 1, low = 0, finite = FALSE),
    are_doubles(rule[["bound"]], 1, low = 0, finite = FALSE),
    vapply(flags, is_flag, TRUE)
  )
}

is_prior <- function(prior) {
  n <- length(prior[["weight"]])
  all(
    are_doubles(prior[["weight"]], n, 0, 1), are_doubles(prior[["mean"]], n),
    are_doubles(prior[["sd"]], n, low = 0)
  ) && abs(sum(prior$weight) - 1) < 1e-6
}
