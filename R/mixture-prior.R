#' A prior that is a mixture of normal distributions
#'
#' @param weight Numeric vector of weights, not negative. They are scaled to
#'   sum to 1.
#' @param mean Numeric vector of the components' means.
#' @param sd Numeric vector of their standard deviations; 0 makes a point mass.
#'   Any of the three arguments may have length 1.
#' @param x A `normal_mixture`.
#' @param ... For `plot()`, graphical parameters. `print()` ignores them.
#' @return A `normal_mixture`: a list of `weight`, `mean` and `sd`. It is also a
#'   `normalmix`, which ashr and ebnm accept as their `g` or `g_init`.
#' @seealso [bayes_rule()]; `g_init` in [ebnm_mixture()].
#' @examples
#' # Nine in ten means are zero; the rest have a standard deviation of 3.
#' normal_mixture(c(0.9, 0.1), mean = 0, sd = c(0, 3))
#' plot(normal_mixture(c(0.9, 0.1), mean = 0, sd = c(0, 3)))
#' @export
normal_mixture <- function(weight, mean, sd = 0) {
  fields <- list(
    weight = check_finite(weight, "weight"), mean = check_finite(mean, "mean"),
    sd = check_finite(sd, "sd")
  )
  check_not_negative(fields$weight, "weight", "Give probabilities or counts.")
  check_not_negative(fields$sd, "sd", "Give standard deviations.")
  if (max(fields$weight) == 0) {
    abort("`weight` is all zero. Give some component a positive weight.")
  }

  longest <- names(which.max(lengths(fields)))
  n <- length(fields[[longest]])
  for (name in names(fields)) {
    fields[[name]] <- rep_len(check_length(fields[[name]], name, n, longest), n)
  }

  if (!is.finite(sum(fields$weight))) {
    fields$weight <- fields$weight / max(fields$weight)
  }
  as_normal_mixture(fields)
}

as_normal_mixture <- function(fields) {
  weight <- fields[["weight"]]
  structure(
    list(weight = weight / sum(weight), mean = fields$mean, sd = fields$sd),
    class = c("normal_mixture", "normalmix")
  )
}

# ashr and ebnm call the weights `pi`.
#' @export
`$.normal_mixture` <- function(x, name) {
  .subset2(x, if (name == "pi") "weight" else name, exact = FALSE)
}

#' @export
`$<-.normal_mixture` <- function(x, name, value) { # nolint: object_name_linter.
  x[[if (name == "pi") "weight" else name]] <- value
  x
}

#' @rdname normal_mixture
#' @export
print.normal_mixture <- function(x, ...) {
  n <- length(x$weight)
  cat("Normal mixture of ", counted(n, "component"), "\n", sep = "")
  shown <- sort(utils::head(order(x$weight, decreasing = TRUE), 10))
  print(as_frame(c(unclass(x)))[shown, ], digits = 4, row.names = FALSE)
  if (n > 10) {
    cat(
      "and ", whole(n - 10), " lighter, with total weight ",
      format(sum(x$weight[-shown]), digits = 3), "\n",
      sep = ""
    )
  }
  invisible(x)
}

#' The Bayes rule for a prior, and its risk
#'
#' `bayes_rule()` is the posterior mean, equations (4) and (16) of Brown and
#' Greenshtein (2009). `bayes_risk()` is its expected squared error when the
#' mean is drawn from the prior, equation (1), by deterministic quadrature.
#'
#' @param prior A [normal_mixture()], an ashr `normalmix`, or a fit from
#'   [ebnm_mixture()]. A fitted prior's dependence on `s` is followed, unless it
#'   also depends on covariates: then its average is used. For a fit with `df`,
#'   or to counts, ratios or lifts, the rule is not the fit's own, and a warning
#'   points to `predict()`.
#' @param s Numeric: one standard error, or one for each observation.
#' @return `bayes_rule()` returns a function of a numeric `x` that gives the
#'   estimates. `bayes_risk()` returns the risk for one coordinate, averaged
#'   over `s` if that is a vector, whereas [oracle_risk()] is a total over all.
#' @seealso [normal_mixture()] for priors; [oracle_rule()].
#' @examples
#' prior <- normal_mixture(1, mean = 0, sd = 2)
#' bayes_rule(prior)(c(-1, 0, 5)) # 4/5 of each
#' bayes_risk(prior) # 4/5
#' @export
bayes_rule <- function(prior, s = 1) {
  prior <- read_prior(check_not_over_s(prior_within(prior, "prior")), "prior")
  given <- given_model(prior, "prior")
  own <- attr(prior, "measurement")
  if (!is.null(own) && (own$kind != "estimates" || !is.null(own$variances))) {
    warn(
      "other_table",
      "This prior was fitted to ", likelihood_of(own)$description,
      if (!is.null(own$variances)) " that have a `df`", ", but the rule takes ",
      "plain values with a known `s`, so it will not give that fit's ",
      "estimates. For those, use `predict()` on the fit."
    )
  }

  given$measurement <- new_measurement(
    scale = given$measurement$scale,
    null = given$measurement$null %||% new_null()
  )
  if (!is.null(given$model$rival)) {
    given$measurement$rival <- new_measurement(null = own$rival$null)
  }
  s <- check_known_s(s, infinite = TRUE)
  function(x) {
    if (is_estimates(x)) reject(x, "x", "numeric")
    observed <- measure(given$measurement, read_observed(x, s, "x"))
    with_shape(posterior_of(given, observed, "mean")$mean, observed)
  }
}

#' @rdname bayes_rule
#' @export
bayes_risk <- function(prior, s = 1) {
  prior <- read_prior(check_not_over_s(prior_within(prior, "prior")), "prior")
  s <- check_known_s(s, infinite = TRUE)
  given <- given_model(prior, "prior")
  rescaled <- !is.null(given$measurement$scale)
  model <- if (rescaled) plain_model(prior) else given$model
  distinct <- unique(s)
  rows <- as_rows(list(x = numeric(length(distinct)), s = distinct))
  risks <- numeric(length(distinct))
  for (k in rows_of_kind(rows, "used")) {
    risks[k] <- cpp_bayes_risk(
      mixture_fields(prior_at(model, distinct[k])), distinct[k], thread_count()
    )
  }

  blind <- rows_of_kind(rows, "infinite_s")
  risks[blind] <- prior_answers(prior_at(model, Inf), "sd")$sd^2
  mean(risks[match(s, distinct)])
}

# Standard errors that define a problem, where none may be missing.
check_known_s <- function(s, infinite = FALSE) {
  s <- check_numeric(s, "s")
  check_finite(if (infinite) replace(s, is.infinite(s), 1) else s, "s")
  check_not_negative(s, "s", "Give standard errors.")
}

# The prior in a fit, or else the object itself.
prior_within <- function(object, name) {
  if (inherits(object, "ebnm_mixture")) {
    fit <- check_fit(object, name)
    given <- if (fit$method == "fixed") fit[["fitted_g"]]
    return(given %||% portable_prior(fit, "study"))
  }
  if (inherits(object, c("ebnm", "ash"))) {
    prior <- object[["fitted_g"]] %||% object
    if (isTRUE(object[["data"]][["alpha"]] != 0)) attr(prior, "over_s") <- TRUE
    return(prior)
  }
  object
}

check_not_over_s <- function(prior) {
  if (isTRUE(attr(prior, "over_s"))) {
    abort(
      "This prior is from `ash()` with `alpha` above 0, so it is that of the ",
      "true values over a power of s. Use it on `x / s^alpha` with the errors ",
      "`s^(1 - alpha)`, by giving `ashr::get_fitted_g(fit)`."
    )
  }
  prior
}

read_prior <- function(prior, name) {
  if (!is.list(prior) || !inherits(prior, c("normal_mixture", "normalmix"))) {
    reject(prior, name, paste(
      "a `normal_mixture()`, an ashr `normalmix` or a fit from",
      "`ebnm_mixture()`"
    ))
  }
  if (inherits(prior, "normal_mixture") && isTRUE(is_prior(prior))) {
    return(prior)
  }

  weight <- prior[[if (inherits(prior, "normal_mixture")) "weight" else "pi"]]
  tryCatch(
    normal_mixture(weight, prior[["mean"]], prior[["sd"]]),
    ebkernel_error = function(error) {
      abort("`", name, "` is not a valid prior: ", conditionMessage(error))
    }
  )
}
