#' ebkernel: fast empirical Bayes estimates of many normal means
#'
#' Given noisy estimates `x` with standard errors `s`, the package learns from
#' all of them how much each should be shrunk.
#'
#' * [ebnm_mixture()] is the estimator for a study. [discoveries()],
#'   [posterior_prob()], [posterior_rank()] and [confint()][ebkernel-posterior]
#'   read its fits.
#' * [from_counts()] and its kin take counts, two arms, limits and p-values.
#' * [ebnm_kernel()] is Brown and Greenshtein's rule, and is the fastest.
#' * [ebnm_sketch()] and [sketch_chunks()] fit data larger than memory.
#' * [oracle_risk()] and [simulate_risk()] measure how good an estimator is.
#' * [ebkernel-input] says what awkward input gets, and [ebkernel-diagnostics]
#'   what the model assumes.
#'
#' @section Threads:
#' `options(ebkernel.threads = 4)` sets the number of threads. The default is
#' the number of processors, within `options(mc.cores)`, `OMP_NUM_THREADS`,
#' `OMP_THREAD_LIMIT` and any CPU quota of a container. A worker of
#' [parallel::mclapply()], of a local cluster, of callr or of mirai uses one
#' thread, and `R CMD check` at most two. On one machine,
#' results are bit-identical for any number of threads. Processors with and
#' without AVX2 differ in the last digits.
#'
#' @section Conditions:
#' Errors have the class `ebkernel_error`, and warnings `ebkernel_warning`.
#' Ctrl-C stops any long call.
#'
#' @references Brown, L. D. and Greenshtein, E. (2009). Nonparametric empirical
#'   Bayes and compound decision approaches to estimation of a high-dimensional
#'   vector of normal means. *The Annals of Statistics* 37, 1685-1704.
#'   \doi{10.1214/08-AOS630}
#' @useDynLib ebkernel, .registration = TRUE
#' @importFrom Rcpp evalCpp
#' @importFrom stats formula terms
#' @importFrom stats coef confint fitted logLik nobs predict quantile residuals
#' @importFrom stats simulate update vcov
#' @keywords internal
"_PACKAGE"
