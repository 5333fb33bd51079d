// Bindings for fitting a prior.
#include "prior/auto_prior.h"
#include "prior/npmle.h"
#include "sketch/condense.h"
#include "views.h"

using namespace ebkernel;  // NOLINT(google-build-using-namespace)

// `start` is a prior, or an empty list.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_npmle(const Rcpp::List& sample, const Rcpp::List& start,
                         int threads) {
  Context context = r_context(threads);
  const Points points =
      condense(sorted_points(view_rows(sample), context), 0.5, context);
  const double n = total_weight(points);
  const Npmle fit =
      fit_npmle(points, start.size() > 0 ? read_prior(start) : Components(),
                npmle_tolerance(n), context);
  return Rcpp::List::create(
      Rcpp::Named("prior") = wrap_prior(fit.atoms),
      Rcpp::Named("gap") = fit.gap,
      Rcpp::Named("converged") = fit.gap <= npmle_acceptable_gap(n),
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
