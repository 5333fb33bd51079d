// Bindings for the oracles and the Bayes risk.
#include "bayes/mixture.h"
#include "model_views.h"
#include "oracle/paper_oracle.h"
#include "oracle/risk.h"

using namespace ebkernel;  // NOLINT(google-build-using-namespace)

// The prior has an atom at each of `atoms`; the risk is summed over `means`.
// [[Rcpp::export(rng = false)]]
double cpp_oracle_risk(SEXP atoms, SEXP means, int threads) {
  Context context = r_context(threads);
  return total_risk(as_atoms(sorted_points(view_rows(atoms), context)),
                    cohorts_by_s(view_rows(means), context), context);
}

// [[Rcpp::export(rng = false)]]
double cpp_bayes_risk(SEXP prior, double s, int threads) {
  Context context = r_context(threads);
  const Components components = read_mixture(prior);
  return total_risk(components, {{components, s}}, context);
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_strong_oracle(const std::vector<double>& x,
                             const std::vector<double>& means) {
  const paper::HardThreshold best = paper::strong_oracle(x, means);
  return list_of(_["threshold"] = best.threshold, _["loss"] = best.loss);
}
