# Stored joint fits are checked here before the core reads them. The format is
# described in docs/formats.md.

# Returns the fit. A joint fit has had its present form since format 5.
check_joint <- function(fit, name = "object") {
  if (!inherits(fit, "ebnm_joint")) {
    reject(fit, name, "a fit from `ebnm_joint()`")
  }
  check_format(fit, "fit", name)
  check_schema(fit, "fit", name, list(observed = are_conditions))

  k <- ncol(fit$observed$x)
  check_schema(fit, "fit", name, list(
    measurement = list(units = usable_s(k)), error_cor = numbers(k^2),
    model = function(model) length(model) > 0,
    model = list_of(candidate_schema(k)),
    contrasts = optional(function(weights) {
      conforms(weights, numbers()) && nrow(weights) == k &&
        all(colSums(weights != 0) > 0)
    }),
    posterior = function(posterior) {
      cells <- nrow(fit$observed$x) * ncol(contrasts_of(fit))
      conforms(posterior, alike(stored_joint_columns, doubles(cells)))
    },
    null = one_of(c("cautious", "theoretical")),
    log_likelihood = doubles(1), parameters = doubles(1)
  ))
  fit
}

are_conditions <- function(observed) {
  cells <- length(observed$x)
  is.matrix(observed$x) && identical(observed$shape$dim, dim(observed$x)) &&
    conforms(observed, list(
      x = doubles(cells), s = doubles(c(1, cells)),
      errors = optional(doubles(cells))
    ))
}

candidate_schema <- function(k) {
  shares <- function(size = NULL) numbers(size, 0, 1)
  list(
    share = shares(1), null_weight = shares(1), power = numbers(1, 0, 2),
    hidden_variance = numbers(1, 0), error_cor = numbers(k^2, -1, 1),
    independent = list(
      weight = shares(1), sds = numbers(low = 0), centres = numbers(k),
      shares = shares()
    ),
    patterns = list_of(list(
      weights = shares(), mean = numbers(k), covariance = numbers(k^2),
      rows = numbers(1, 0), errors = numbers(k^2), parameters = numbers(1, 0)
    ))
  )
}
