# The weighted regression that every estimator can shrink towards.

# Returns the `regression`, each row's `baseline`, and the rows fitted `exact`.
regress <- function(observed, covariates) {
  n <- length(observed$x)
  columns <- read_covariates(covariates, n, "x")
  rows <- observed_rows(observed)
  check_usable(rows$counts)
  used <- rows_of_kind(rows, "used")
  for (column in columns) used <- used[!is.na(column[used])]
  if (length(used) == 0) {
    abort("`covariates` has a missing value in every usable row of `x`.")
  }
  terms <- covariate_terms(columns, used)
  coded <- encode_covariates(columns, terms, n)
  solution <- solve_without_outliers(observed, coded, used)
  regression <- c(list(terms = terms), solution$coefficients)
  list(
    regression = regression, baseline = fitted_values(regression, coded),
    exact = solution$exact
  )
}

predict_baseline <- function(regression, covariates, n) {
  columns <- read_covariates(covariates, n, "newdata")
  coded <- encode_covariates(columns, regression$terms, n)
  if (n > 0 && ncol(coded$design) != length(regression$slopes)) {
    abort_damaged("fit", "object", "regression")
  }
  fitted_values(regression, coded)
}

fitted_values <- function(coefficients, coded) {
  if (length(coded$group) == 0) {
    return(numeric())
  }
  coefficients$intercepts[coded$group] +
    drop(coded$design %*% coefficients$slopes)
}

# A row that was fitted exactly has a baseline but no residual, and keeps it.
with_baseline <- function(observed, baseline, exact = NULL) {
  rows <- observed_rows(observed)
  # These rows come back as they are, which a baseline's rounding would spoil.
  baseline[rows_of_kind(rows, "zero_s")] <- 0
  baseline[rows_of_kind(rows, "infinite_x")] <- 0
  baseline[rows_of_kind(rows, "missing")] <- NA
  baseline[exact] <- observed$x[exact]
  observed$residual <- replace(observed$x - baseline, exact, NA)
  observed$baseline <- baseline
  observed
}

# One far outlier would drag every fitted value with it. The rows with the
# largest studentised residuals are dropped while the fit without them shows
# them to be gross.
solve_without_outliers <- function(observed, coded, used) {
  gross <- 100
  solution <- solve_regression(observed, coded, used)
  for (round in 1:20) {
    worst <- max(solution$misfit)
    kept <- used[solution$misfit < 0.6 * worst]
    if (worst < gross || length(kept) <= length(used) / 2) break
    trial <- solve_regression(observed, coded, kept)
    if (worst < gross * stats::mad(trial$misfit, center = 0)) break
    solution <- trial
    used <- kept
  }
  solution
}

# Weighted least squares within the groups (Frisch and Waugh's theorem).
solve_regression <- function(observed, coded, used) {
  s <- values_at(observed$s, used)
  weight <- pmax((min(s) / s)^2, 1e-200)
  present <- unique(coded$group[used])
  group <- match(coded$group[used], present)
  total <- rowsum(weight, group)[, 1]
  centre <- stats::median(observed$x[used])
  values <- cbind(observed$x[used] - centre, coded$design[used, , drop = FALSE])
  means <- rowsum(values * (weight / total[group]), group)
  within <- values - means[group, , drop = FALSE]
  design <- within[, -1, drop = FALSE]
  # Of a column that the groups explain, only rounding is left.
  design[, colSums(abs(design) > 1e-12) == 0] <- 0

  decomposition <- qr(sqrt(weight) * design)
  basis <- seq_len(decomposition$rank)
  slopes <- numeric(ncol(design))
  leverage <- weight / total[group]
  if (length(basis) > 0) {
    slopes <- qr.coef(decomposition, sqrt(weight) * within[, 1])
    slopes[is.na(slopes)] <- 0
    leverage <- leverage + rowSums(qr.Q(decomposition)[, basis, drop = FALSE]^2)
  }
  levels <- centre + drop(means %*% c(1, -slopes))
  # A group with no usable row gets the average intercept.
  intercepts <- rep(sum(levels * (total / sum(total))), coded$groups)
  intercepts[present] <- levels
  exact <- leverage > 1 - 1e-10
  misfit <- abs(within[, 1] - drop(design %*% slopes)) / s /
    sqrt(pmax(1 - leverage, 1e-10))
  list(
    coefficients = list(
      intercepts = intercepts, slopes = unname(slopes),
      rank = as.double(length(present) + length(basis))
    ),
    exact = used[exact], misfit = replace(misfit, exact, 0)
  )
}
