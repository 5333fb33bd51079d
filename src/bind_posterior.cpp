// Bindings for the posteriors under a normal mixture prior.
#include "bayes/summaries.h"
#include "views.h"

using namespace ebkernel;  // NOLINT(google-build-using-namespace)

namespace {

Targets view_targets(const Rcpp::List& rows) {
  return {view_rows(rows), column_of(rows, "baseline")};
}

}  // namespace

// `wanted` flags the mean, sd, lfsr, log density and log likelihood; the result
// holds them in that order, with NULL for the others.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_summarise(const Rcpp::List& prior, const Rcpp::List& rows,
                         const std::vector<bool>& wanted, int threads) {
  Context context = r_context(threads);
  const Targets targets = view_targets(rows);
  Rcpp::List out(kSummaries + 1);
  std::array<double*, kSummaries> columns{};
  for (const Summary k : {kMean, kSd, kFalseSignRate, kLogDensity}) {
    if (!wanted[k]) continue;
    Rcpp::NumericVector column = new_column(targets.rows.size);
    columns[k] = column.begin();
    out[k] = column;
  }
  const double log_likelihood = summarise(read_prior(prior), targets, columns,
                                          wanted[kSummaries], context);
  if (wanted[kSummaries]) out[kSummaries] = log_likelihood;
  return out;
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_quantiles(const Rcpp::List& prior,
                                  const Rcpp::List& rows,
                                  const std::vector<double>& probabilities,
                                  int threads) {
  Context context = r_context(threads);
  const Targets targets = view_targets(rows);
  Rcpp::NumericVector out =
      new_column(targets.rows.size * probabilities.size());
  posterior_quantiles(read_prior(prior), targets, probabilities, context,
                      out.begin());
  return out;
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_draws(const Rcpp::List& prior, const Rcpp::List& rows,
                              const Rcpp::NumericVector& uniform,
                              const Rcpp::NumericVector& normal, int threads) {
  Context context = r_context(threads);
  const Targets targets = view_targets(rows);
  Rcpp::NumericVector out = new_column(length_of(uniform));
  posterior_draws(read_prior(prior), targets,
                  length_of(uniform) / std::max<Index>(targets.rows.size, 1),
                  uniform.begin(), normal.begin(), context, out.begin());
  return out;
}
