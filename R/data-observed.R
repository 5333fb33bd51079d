# The observed data, as a fit keeps them. Each stage adds its own fields, and
# leaves the earlier ones as they are. docs/formats.md describes them.

observed_fields <- c(
  # As the user gave them. The points of a sketch also have the last four.
  "x", "s", "shape", "df", "weight", "offset", "values", "sizes",
  # From a constructor, or from another package's results.
  "supplied", "bounds", "design", "annotation", "range", "adjustment",
  "conditional", "of_counts", "controls",
  # From a formula or the covariates.
  "covariates", "known_part", "incomplete",
  # From the checks and the measurement.
  "heaped", "scaled", "family", "moderated", "spline", "rival",
  # From an offset or a regression.
  "residual", "baseline", "baseline_sd", "regressors"
)

# Fields that are NULL are left out.
new_observed <- function(x, s, shape = NULL, ...) {
  optional <- Filter(Negate(is.null), list(...))
  validate_observed(c(list(x = x, s = s, shape = shape), optional))
}

# This catches a field that the package's own code has misnamed. The types and
# lengths of a stored fit's fields are checked by is_observed().
validate_observed <- function(observed) {
  unknown <- setdiff(names(observed), observed_fields)
  if (length(unknown) > 0) {
    stop("The observed data have no field `", unknown[1], "`.")
  }
  observed
}

# The observations on the fit's scale, before their variances are moderated.
normal_of <- function(observed) observed$scaled %||% base_of(observed)

# The sd of each row's error on that scale, after any moderation.
errors_of <- function(observed) {
  errors <- observed$moderated %||% normal_of(observed)
  errors$s * (errors$error_ratio %||% 1)
}

# The rows that are shrunk: the observations as measure() left them, or their
# residuals from a regression.
observed_rows <- function(observed, absent = NULL) {
  normal <- normal_of(observed)
  x <- observed$residual %||% normal$x
  absent <- c(absent, observed$incomplete)
  if (length(absent) > 0) x[absent] <- NA
  extra <- c("weight", "offset", "baseline", "baseline_sd", "spline", "family")
  rows <- as_rows(c(
    list(x = x), observed$moderated %||% normal[names(normal) != "x"],
    observed[intersect(extra, names(observed))], observed$covariates
  ))

  if (!is.null(observed$rival)) {
    shared <- observed[!names(observed) %in% c(reading_fields, "rival")]
    own <- Filter(Negate(is.null), observed$rival)
    rows$rival <- observed_rows(c(shared, own), absent)
  }
  rows
}

# The same, with the rows of any spike of tied values as missing ones.
fitted_rows <- function(observed) observed_rows(observed, observed$heaped)

# The same, with each s as it was given.
raw_rows <- function(observed) {
  measured <- c("moderated", "spline", "rival")
  fitted_rows(observed[!names(observed) %in% measured])
}

observed_at <- function(observed, at) {
  some <- function(rows) if (!is.null(rows)) own_fields_at(rows, at)
  covariates <- lapply(observed$covariates, lapply, covariate_at, at)
  rival <- observed$rival
  for (name in intersect(c("scaled", "moderated"), names(rival))) {
    rival[name] <- list(some(rival[[name]]))
  }

  new_observed(
    x = observed$x[at], s = values_at(observed$s, at),
    shape = list(names = row_names(observed, at)),
    residual = observed$residual[at], baseline = observed[["baseline"]][at],
    baseline_sd = observed$baseline_sd[at],
    moderated = some(observed$moderated), supplied = some(observed$supplied),
    scaled = some(observed$scaled), family = observed$family,
    spline = observed$spline, covariates = covariates, rival = rival,
    incomplete = which(at %in% observed$incomplete)
  )
}

# The encoded covariates, whether the prior sees them or a regression took them.
covariates_of <- function(observed) observed$covariates %||% observed$regressors
