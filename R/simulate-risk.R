#' Means that are mostly zero
#'
#' @param n Whole number: how many means.
#' @param k Whole number from 0 to `n`: how many of them are signals.
#' @param signal A number, or a function that draws `k` values when given `k`.
#' @return A numeric vector: the `k` signals, then `n - k` zeros.
#' @seealso [simulate_risk()], [oracle_risk()].
#' @examples
#' sparse_means(10, 3, 4)
#' sparse_means(10, 3, function(k) runif(k, -3, 3))
#' @export
sparse_means <- function(n, k, signal) {
  n <- check_count(n, "n")
  k <- check_count(k, "k", low = 0)
  if (k > n) {
    abort("`k` is ", whole(k), ", but cannot exceed `n` = ", whole(n), ".")
  }

  values <- if (is.function(signal)) signal(k) else signal
  if (length(values) != k && (is.function(signal) || length(values) != 1)) {
    abort(
      "`signal` must be one number, or a function that returns `k` = ",
      whole(k), " values, but it gave ", whole(length(values)), "."
    )
  }
  if (length(values) > 0) values <- check_finite(values, "signal")
  c(rep_len(as.double(values), k), numeric(n - k))
}

#' Simulate the risk of estimators, beside the oracle's
#'
#' Each run draws `x` from normal distributions with means `mu` and standard
#' deviations `s`, and records each estimator's total squared error. All the
#' estimators and the oracle see the same draws.
#'
#' Runs follow [future::plan()], as described for [sketch_chunks()]. Each has
#' its own random stream, so a seed gives the same result under any plan. A long
#' interactive run shows its progress.
#'
#' @param mu Numeric vector of means. Or a function of no arguments that draws
#'   such a vector for each run. Or a prior, such as a [normal_mixture()], from
#'   which `n` means are drawn for each run.
#' @param estimators One function, or a named list of functions. `NULL` compares
#'   the paper's rule, [ebnm_mixture()], the hard threshold, the James-Stein
#'   estimator and `x` itself. Each function is called with `x`, and also with
#'   `s` and `mu` if it has arguments of those names; `...` receives `s`. It
#'   returns numeric estimates, a list with an `estimate`, or a fit that
#'   [coef()] reads. `ashr::ash` works as it is.
#' @param n `NULL`, or if `mu` is a prior the whole number of means to draw.
#' @param reps Whole number of runs.
#' @param s Numeric: one standard error, or one for each mean.
#' @param seed `NULL` to take a seed from the current random stream, or a whole
#'   number, which leaves that stream as it was.
#' @param x,object The result of `simulate_risk()`.
#' @param ... For `plot()`, graphical parameters. The others ignore them.
#' @return A data frame of class `ebkernel_risk`, with a row for each estimator:
#'   * `estimator`: its name;
#'   * `risk`, `risk_se`: the mean loss and its Monte Carlo standard error;
#'   * `oracle_risk`: from [oracle_risk()], averaged over the runs;
#'   * `regret`, `regret_se`: the mean of the loss minus the oracle's on the
#'     same draw, and its standard error;
#'   * `relative_regret`: `regret / oracle_risk`, equation (9) of the paper.
#'
#'   Every risk is a total over the means, as [oracle_risk()] is; [bayes_risk()]
#'   is for one coordinate. The attribute `"losses"` is a matrix of runs by
#'   estimators, so differences between its columns give paired standard errors.
#'   `print()` and `plot()` return `x` invisibly.
#' @seealso [sparse_means()], [oracle_risk()], [paper_table()].
#' @examples
#' risks <- simulate_risk(
#'   sparse_means(1000, 50, 4),
#'   list(kernel = ebnm_kernel, hard = hard_threshold),
#'   reps = 20, seed = 1
#' )
#' risks
#' plot(risks)
#'
#' # The usual estimators, on means that are drawn from a prior.
#' prior <- normal_mixture(c(9, 1), 0, c(0, 3))
#' simulate_risk(prior, n = 500, reps = 5, seed = 1)
#' @order 1
#' @export
simulate_risk <- function(mu, estimators = NULL, reps = 50, s = 1, seed = NULL,
                          n = NULL) {
  estimators <- read_estimators(estimators, substitute(estimators)) %||%
    usual_estimators()
  mu <- read_means(mu, n)
  reps <- check_count(reps, "reps", high = 1e7)
  s <- check_known_s(s)
  if (any(s != 1)) warn_without_s(estimators)
  truth <- if (!is.function(mu)) truth_for(mu, s)
  streams <- run_streams(reps, seed)
  runs <- keeping_stream(run_tasks(
    streams, run_task(mu, truth, estimators, s),
    function(at) paste("run", paste(unique(range(at)), collapse = " to ")),
    c(list(mu), estimators),
    batched = TRUE
  ))
  field <- function(name) do.call(rbind, lapply(runs, `[[`, name))
  losses <- field("losses")
  regrets <- losses - drop(field("oracle_loss"))
  oracle <- mean(field("oracle_risk"))
  standard_error <- function(values) apply(values, 2, stats::sd) / sqrt(reps)
  risks <- data.frame(
    estimator = names(estimators), risk = colMeans(losses),
    risk_se = standard_error(losses), oracle_risk = oracle,
    regret = colMeans(regrets), regret_se = standard_error(regrets),
    relative_regret = colMeans(regrets) / oracle, row.names = NULL
  )
  structure(
    risks,
    losses = losses, reps = reps, unequal_s = any(s != s[1]),
    class = c("ebkernel_risk", "data.frame")
  )
}

# The runs follow the model, so a warning among so many would be a false one.
quietly <- function(estimator, ...) {
  list(estimator, ...)
  function(x, s) suppressWarnings(estimator(x, s, ...), "ebkernel_warning")
}

usual_estimators <- function() {
  list(
    kernel = quietly(ebnm_kernel), mixture = quietly(ebnm_mixture),
    "hard threshold" = hard_threshold, "James-Stein" = james_stein,
    unshrunk = identity
  )
}

# A prior becomes a function that draws from it.
read_means <- function(mu, n) {
  if (!is.list(mu) || !is.object(mu) || is.data.frame(mu)) {
    if (!is.null(n)) abort("`n` is only for a `mu` that is a prior.")
    return(mu)
  }

  prior <- read_prior(prior_within(mu, "mu"), "mu")
  if (is.null(n)) abort("`mu` is a prior, so give the number of means as `n`.")
  means_from(prior[c("weight", "mean", "sd")], check_count(n, "n"))
}

means_from <- function(prior, n) {
  list(prior, n)
  function() {
    part <- sample.int(length(prior$weight), n, TRUE, prior$weight)
    stats::rnorm(n, prior$mean[part], prior$sd[part])
  }
}

# A function that is plain arithmetic on x, or that finds an `s` of its own,
# needs none.
warn_without_s <- function(estimators) {
  lacks_s <- vapply(estimators, function(estimator) {
    names <- c(names(formals(estimator))[-1], all.names(body(estimator)))
    called <- setdiff(names, all.vars(body(estimator)))
    !any(c("s", "sebetahat", "...", "mu") %in% names) &&
      (!all(called %in% names(baseenv())) || "::" %in% called)
  }, TRUE)
  if (any(lacks_s)) {
    warn(
      "without_s",
      "The estimator ", quoted(names(estimators)[lacks_s]), " has no argument ",
      "`s`, so it never gets the standard errors, which are not 1. Write it ",
      "as `function(x, s)`."
    )
  }
}

# One function is named by the `label` that gave it.
read_estimators <- function(estimators, label) {
  if (is.null(estimators)) {
    return(NULL)
  }
  if (is.function(estimators)) {
    named <- is.name(label) ||
      is.call(label) && identical(label[[1]], quote(`::`))
    estimators <- list(estimators)
    names(estimators) <- if (named) deparse1(label) else "estimator"
  }
  if (!is.list(estimators) || length(estimators) == 0) {
    reject(estimators, "estimators", "a named list of functions")
  }

  labels <- names(estimators) %||% character(length(estimators))
  abort_at(
    is.na(labels) | labels == "" | duplicated(labels),
    "`estimators` has a missing or repeated name", "Give each its own name."
  )
  abort_at(
    !vapply(estimators, is.function, TRUE),
    "`estimators` has something other than a function",
    "Wrap a call as `function(x) ...`."
  )
  estimators
}

truth_for <- function(mu, s) {
  mu <- check_finite(mu, "mu")
  list(mu = mu, rule = oracle_rule(mu, s), risk = oracle_risk(mu, s))
}

run_task <- function(mu, truth, estimators, s) {
  list(mu, truth, estimators, s)
  function(stream) {
    keeping_stream({
      use_stream(stream)
      run_once(truth %||% truth_for(mu(), s), estimators, s)
    })
  }
}

run_once <- function(truth, estimators, s) {
  mu <- truth$mu
  x <- stats::rnorm(length(mu), mu, s)
  losses <- vapply(names(estimators), function(name) {
    estimates <- tryCatch(
      estimates_from(estimators[[name]], x, s, mu),
      error = function(error) {
        abort("estimator \"", name, "\" failed: ", conditionMessage(error))
      }
    )
    sum((estimates - mu)^2)
  }, 0)
  list(
    losses = losses, oracle_loss = sum((truth$rule(x) - mu)^2),
    oracle_risk = truth$risk
  )
}

estimates_from <- function(estimator, x, s, mu) {
  formals <- names(formals(estimator))
  takes <- intersect(c("s", "mu"), formals[-1])
  labels <- takes
  if (!"s" %in% takes && any(c("sebetahat", "...") %in% formals[-1])) {
    takes <- c(takes, "s")
    labels <- c(labels, if ("sebetahat" %in% formals) "sebetahat" else "s")
  }

  # Passing names keeps the data out of any call that the estimator records.
  arguments <- lapply(stats::setNames(c("x", takes), c("", labels)), as.name)
  result <- do.call(estimator, arguments, envir = environment())
  if (inherits(result, "ash")) {
    result <- result$result$PosteriorMean
  } else if (is.list(result) && !is.null(result[["estimate"]])) {
    result <- result[["estimate"]]
  } else if (!is.atomic(result)) {
    result <- coef(result)
  }

  if (!is.numeric(result) || length(result) != length(x)) {
    abort(
      "it must return estimates of length ", whole(length(x)), ", or a fit ",
      "that `coef()` reads, not ", describe(result), "."
    )
  }
  check_finite(result, "estimate")
}
