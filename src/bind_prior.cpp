// Bindings for fitting a prior.
#include "prior/auto_prior.h"
#include "prior/npmle.h"
#include "sketch/condense.h"
#include "views.h"

using namespace ebkernel;  // NOLINT(google-build-using-namespace)

// `start` is a prior, or an empty list.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_npmle(const Rcpp::List& sample, const Rcpp::List& start,
                         double tolerance, int threads) {
  Context context = r_context(threads);
  const Npmle fit = fit_npmle(
      condense(sorted_points(view_rows(sample), context), 0.5, context),
      start.size() > 0 ? read_prior(start) : Points(), tolerance, context);
  return Rcpp::List::create(Rcpp::Named("prior") = wrap_prior(fit.atoms),
                            Rcpp::Named("gap") = fit.gap,
                            Rcpp::Named("iterations") = fit.iterations);
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_auto(const Rcpp::List& sample, int threads) {
  Context context = r_context(threads);
  const AveragedPrior fit =
      fit_auto_prior(sorted_points(view_rows(sample), context), context);
  return Rcpp::List::create(Rcpp::Named("prior") = wrap_prior(fit.components),
                            Rcpp::Named("parameters") = fit.parameters);
}
