# Stored sketches and fits are checked here before the core reads them. The
# format is described in docs/formats.md.

format_version <- 5L

check_sketch <- function(sketch, name) {
  check_format(sketch, "sketch", name)
  n <- length(as.list(sketch[["rows"]])$x)
  check_schema(sketch, "sketch", name, list(
    counts = function(counts) are_counts(counts, row_kinds),
    kind = function(kind) sketch_kind(sketch) %in% table_kinds(),
    df = optional(numbers(1, 0, finite = FALSE)), layers = are_layers,
    rows = c(
      x = numbers(), s = usable_s(n), error_ratio = optional(usable_s(n))
    ),
    conditional = optional(alike(conditional_columns, numbers(n)))
  ))
  bins <- sum(sketch$layers$bins)
  check_schema(sketch$layers, "sketch", name, list(
    centre = numbers(bins), sums = numbers(12 * bins),
    sums = function(sums) are_bin_sums(sums, sketch$counts[["used"]] - n)
  ))
}

# Returns the fit in the present format.
check_fit <- function(fit, name = "object") {
  fit <- in_present_format(fit, name)
  own <- if (is_kernel_fit(fit)) kernel_schema else mixture_schema
  check_schema(fit, "fit", name, c(rows_schema(fit), fit_schema(fit), own(fit)))
  invisible(fit)
}

# The same for a method that reads only the fit's rows and stored estimates.
check_estimates <- function(fit, name = "object") {
  fit <- in_present_format(fit, name)
  check_schema(fit, "fit", name, rows_schema(fit))
  if (is.null(fit[["posterior"]][["mean"]])) check_fit(fit, name) else fit
}

in_present_format <- function(fit, name) {
  check_format(fit, "fit", name)
  if (fit$format == format_version) {
    return(fit)
  }

  tryCatch(upgraded(fit), error = function(error) {
    abort_damaged("fit", name, "format")
  })
}

# The sample as rows for the core.
fit_sample <- function(fit) {
  columns <- intersect(c(sample_columns, datum_columns), names(fit$sample))
  sample <- fit$sample[columns]
  rows <- sample_rows(sample, fit$measurement)
  n <- sum(rows[["weight"]] %||% rows$counts[["used"]])
  if (abs(n - fit$counts[["used"]]) > 1e-6 * n) {
    abort_damaged("fit", "object", "sample")
  }
  rows
}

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

# Each field's schema may assume the fields before it.
check_schema <- function(object, kind, name, schema) {
  # A test that raises an error has found damage too.
  field <- NULL
  sound <- tryCatch(error = function(error) FALSE, {
    for (k in seq_along(schema)) {
      field <- names(schema)[k]
      if (!conforms(object[[field]], schema[[k]])) stop("It does not conform.")
    }
    TRUE
  })
  if (!sound) abort_damaged(kind, name, field)
}

abort_damaged <- function(kind, name, field) {
  abort(
    "`", name, "` is a damaged ", kind, ": its `", field, "` is missing or ",
    "invalid. Make the ", kind, " again from the data."
  )
}

are_counts <- function(counts, kinds) {
  conforms(counts, numbers(low = 0)) && identical(names(counts), kinds) &&
    counts[["used"]] <= most_rows
}

are_layers <- function(layers) {
  n <- length(layers[["width"]])
  conforms(layers, list(
    width = numbers(n, 1e-307), s_low = usable_s(n), s_high = usable_s(n),
    bins = numbers(n, 1, most_bins)
  )) && all(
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

rows_schema <- function(fit) {
  list(
    source = one_of(if (is.null(fit[["observed"]])) "sketch" else "rows"),
    observed = optional(is_observed),
    posterior = list_of(doubles(length(fit$observed$x)))
  )
}

fit_schema <- function(fit) {
  list(
    counts = function(counts) {
      are_counts(counts, c(row_kinds, "fitted_exactly", "heaped"))
    },
    shrinks = one_of(c("observations", "residuals")),
    measurement = is_measurement,
    s_range = function(ends) {
      bounded <- fit$counts[["used"]] > 0 && !has_estimated_s(fit)
      conforms(ends, numbers(2, 0, finite = bounded))
    },
    s_estimated = is_flag, sample = is_sample,
    regression = optional(function(regression) {
      conforms(regression, list(
        terms = is.list, rank = numbers(1),
        model = optional(function(model) is_model(model, regression$terms))
      ))
    })
  )
}

kernel_schema <- function(fit) {
  list(
    counts = function(counts) counts[["used"]] >= 1,
    rule = function(rule) {
      n <- max(length(rule[["bandwidths"]]), 1)
      conforms(rule, c(
        bandwidths = numbers(n, 1e-6, 1e6), weights = numbers(n, -1e20, 1e20),
        tail_weights = numbers(n, 0, 1e20), tail_mass = numbers(1, 0),
        alike(c("max_shift", "bound"), numbers(1, 0, finite = FALSE)),
        alike(c("adaptive", "monotone", "curves", "exact", "guarded"), is_flag),
        fallback = is_fallback
      ))
    },
    posterior = function(columns) !has_rows(fit) || !is.null(columns[["mean"]])
  )
}

is_fallback <- function(fallback) {
  bins <- max(length(fallback[["onsets"]]), 1)
  length(fallback) == 4 && conforms(fallback, list(
    centre = numbers(1), first_s = numbers(1, 1e-300),
    prior_sds = numbers(bins, 0, finite = FALSE), onsets = numbers(bins, 0)
  ))
}

mixture_schema <- function(fit) {
  list(
    model = list(known = is_flag),
    model = function(model) is_model(model, model_terms(fit)),
    model = list(average = optional(is_prior), rival = optional(list(
      share = numbers(1, 0, 1),
      model = function(model) is_model(model, model_terms(fit))
    ))),
    sample = function(sample) {
      each <- doubles(length(sample$x))
      !has_link(fit$measurement) || conforms(sample, alike(datum_columns, each))
    },
    method = one_of(c(constraints, "npmle", "fixed")),
    parameters = numbers(1, 0), log_jacobian = numbers(1),
    log_likelihood = optional(numbers(1, finite = FALSE)),
    convergence = function(value) fit$method != "npmle" || is_number(value$gap)
  )
}

is_sample <- function(sample) {
  n <- length(sample[["x"]])
  if (!any(c("weight", "offset") %in% names(sample))) {
    return(conforms(sample, list(x = doubles(n), s = doubles(c(1, n)))))
  }

  conforms(sample, list(
    x = numbers(n), s = usable_s(n), weight = numbers(n, 1e-300, 2 * most_rows),
    offset = numbers(n)
  )) && all(abs(sample$offset) <= sample$s)
}

is_observed <- function(observed) {
  n <- length(observed[["x"]])
  each <- doubles(c(1, n))
  rows <- c(
    x = doubles(n), s = each,
    alike(c("error_ratio", datum_columns), optional(doubles(n)))
  )
  codes <- function(values) is.integer(values) && length(values) == n
  conforms(observed, c(
    rows, alike(c("supplied", "scaled"), optional(rows)),
    alike(
      c("residual", "baseline", "baseline_sd", "known_part"),
      optional(doubles(n))
    ),
    alike(c("incomplete", "heaped"), function(at) all(at <= n)),
    shape = optional(function(shape) {
      prod(shape[["dim"]] %||% length(shape[["names"]])) == n
    }),
    moderated = optional(c(rows["error_ratio"], s = each, df = function(df) {
      each(df) && !any(df < 0.5, na.rm = TRUE)
    })),
    spline = optional(is_spline),
    covariates = optional(list(
      columns = list_of(list(values = function(x) codes(x) || doubles(n)(x))),
      factors = list_of(list(values = codes, levels = numbers(1, 0, 1e9)))
    ))
  )) && is.null(observed$df) == is.null(observed$moderated) &&
    is.null(observed$family) == is.null(observed$scaled[["values"]]) &&
    is.null(observed$family) == is.null(observed$scaled[["sizes"]]) &&
    is.null(observed$residual) == is.null(observed[["baseline"]])
}

is_model <- function(model, terms) {
  cpp_check_model(
    model, length(column_labels(terms)), length(factor_labels(terms))
  )
}

is_measurement <- function(measurement) {
  conforms(measurement, list(
    kind = one_of(table_kinds()), rival = optional(is_measurement),
    stand_in = optional(alike(c("mean", "sd"), numbers(1))),
    scale = optional(is_scale), rounding = optional(numbers(1, 0)),
    variances = optional(list(
      df = numbers(1, 0), scale = usable_s(1), spline = optional(is_spline),
      most_df = numbers(1, 0), typical_df = numbers(1, 0.49, finite = FALSE)
    )),
    null = c(
      kind = one_of(null_choices),
      alike(c("offset", "bias", "inflation"), numbers(1))
    )
  ))
}

is_scale <- function(scale) {
  if (!is.null(scale$link)) {
    return(conforms(scale, list(
      link = one_of(c("identity", "log", "reflected log", "logit")),
      unit = usable_s(1),
      origin = optional(numbers(1)), width = optional(usable_s(1)),
      records = optional(list(
        power = numbers(1, 1, 2), dispersion = usable_s(1),
        range = numbers(2, finite = FALSE), centre = numbers(1),
        factor_df = numbers(1, 1, finite = FALSE)
      ))
    )))
  }

  n <- length(scale$knots)
  if (n > 0) {
    return(n > 1 && conforms(scale, list(
      knots = numbers(n), slopes = numbers(n, 1e-9), sign = one_of(-1:1),
      reach = optional(numbers(1, 1))
    )) && !is.unsorted(scale$knots, strictly = TRUE))
  }

  conforms(scale, c(
    alike(names(root_scale(poisson_law)), numbers(1)),
    unit = numbers(1, 1e-307), low = numbers(1, high = scale$high)
  ))
}

is_spline <- function(spline) {
  length(spline) > 4 && conforms(spline, numbers()) && all(spline[-1] > 0)
}

is_prior <- function(prior) {
  n <- length(prior[["weight"]])
  conforms(unclass(prior), list(
    weight = numbers(n, 0, 1), mean = numbers(n), sd = numbers(n, 0)
  )) && abs(sum(prior$weight) - 1) < 1e-6
}
