# Rows that have covariates but no observation, such as unsampled areas. Their
# posterior is their prior.

# The positions of such rows.
unsampled_rows <- function(observed) {
  covariates <- covariates_of(observed)
  described <- !is.null(covariates) || !is.null(observed$known_part)
  at <- if (described) which(is.na(observed$x))
  for (covariate in c(covariates$columns, covariates$factors)) {
    at <- at[is.finite(covariate$values[at])]
  }
  at
}

# The `observed` data, before they are measured, with those rows made into ones
# that have no information.
with_blank_rows <- function(observed) {
  at <- unsampled_rows(observed)
  if (length(at) == 0) {
    return(observed)
  }

  n <- length(observed$x)
  blank <- c(x = 0, s = Inf, error_ratio = 1, values = 0, sizes = 0, df = Inf)
  blanked <- function(rows, fields = names(blank)) {
    for (name in intersect(fields, names(rows))) {
      rows[[name]] <- replace(rep_len(rows[[name]], n), at, blank[[name]])
    }
    rows
  }

  observed$supplied <- blanked(base_of(observed))
  if (!is.null(observed$conditional)) {
    observed$conditional <- blanked(observed$conditional)
  }
  blanked(observed, "df")
}

# The fields of the observed data that were given, and not derived.
given_fields <- c(
  "x", "s", "shape", "df", "supplied", "design", "known_part", "incomplete"
)

# The `columns` of a fit's answers, with those for its own unsampled rows.
with_unsampled_answers <- function(fit, columns, level) {
  at <- unsampled_rows(fit$observed)
  if (length(at) == 0) {
    return(columns)
  }

  given <- fit$observed[intersect(given_fields, names(fit$observed))]
  given$covariates <- covariates_of(fit$observed)
  observed <- observed_at(measure_new_rows(fit, given), at)

  wanted <- setdiff(names(columns), c("lower", "upper"))
  Map(replace, columns, list(at), answers_of(fit, wanted, level, observed))
}
