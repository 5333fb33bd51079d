#' ebkernel: fast empirical Bayes estimates of many normal means
#'
#' Given noisy estimates `x` with standard errors `s`, the package learns from
#' all of them how much each should be shrunk.
#'
#' @section Functions by task:
#' | To | Use |
#' |---|---|
#' | Apply the paper's rule | [ebnm_kernel()] |
#' | Get a full posterior | [ebnm_mixture()] |
#' | Fit several conditions | [ebnm_joint()], [joint_contrasts()] |
#' | Start from records | [from_records()], [from_means()] |
#' | Start from counts | [from_counts()], [from_arms()] |
#' | Start from a published table | [from_limits()], [from_p()] |
#' | Read a fit | [coef()][ebkernel-fit], [confint()][ebkernel-posterior] |
#' | Decide | [discoveries()], [posterior_prob()] |
#' | Rank and add up | [posterior_rank()], [posterior_total()] |
#' | Fit data larger than memory | [ebnm_sketch()], [sketch_chunks()] |
#' | Compare with an oracle | [oracle_risk()], [bayes_risk()] |
#' | Simulate | [simulate_risk()], [paper_table()] |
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
#' @seealso `vignette("ebkernel")` to get started; [ebkernel-input] for awkward
#'   input; [ebkernel-diagnostics] for the assumptions and the warnings.
#' @examples
#' set.seed(1)
#' mu <- sparse_means(1000, 50, 4)
#' x <- rnorm(1000, mu)
#' estimates <- cbind(
#'   raw = x, kernel = coef(ebnm_kernel(x)), mixture = coef(ebnm_mixture(x))
#' )
#' colSums((estimates - mu)^2)
#' @useDynLib ebkernel, .registration = TRUE
#' @importFrom Rcpp evalCpp
#' @importFrom stats formula terms
#' @importFrom stats coef confint fitted logLik nobs predict quantile residuals
#' @importFrom stats simulate update vcov
#' @keywords internal
"_PACKAGE"
