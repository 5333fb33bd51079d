// Bindings for the kernel rule.
#include "kernel/stein_risk.h"
#include "kernel/tuning.h"
#include "views.h"

using namespace ebkernel;  // NOLINT(google-build-using-namespace)

namespace {

using Numbers = std::vector<double>;

LinearFallback read_fallback(const Rcpp::List& fallback) {
  return {Rcpp::as<double>(fallback["centre"]),
          Rcpp::as<double>(fallback["first_s"]),
          Rcpp::as<Numbers>(fallback["prior_sds"]),
          Rcpp::as<Numbers>(fallback["onsets"])};
}

KernelRule read_rule(const Rcpp::List& stored) {
  KernelRule rule;
  rule.blend.bandwidths = Rcpp::as<Numbers>(stored["bandwidths"]);
  rule.blend.weights = Rcpp::as<Numbers>(stored["weights"]);
  rule.blend.tail_weights = Rcpp::as<Numbers>(stored["tail_weights"]);
  rule.blend.tail_mass = Rcpp::as<double>(stored["tail_mass"]);
  rule.blend.limits = {Rcpp::as<double>(stored["max_shift"]),
                       std::min(Rcpp::as<double>(stored["bound"]), kLargest)};
  rule.blend.exact = Rcpp::as<bool>(stored["exact"]);
  rule.curves = Rcpp::as<bool>(stored["curves"]);
  rule.monotone = Rcpp::as<bool>(stored["monotone"]);

  if (Rcpp::as<bool>(stored["guarded"])) {
    rule.fallback = read_fallback(stored["fallback"]);
  }
  return rule;
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_apply_kernel(const Rcpp::List& sample,
                                     const Rcpp::List& rows,
                                     const Rcpp::List& rule, int threads) {
  Context context = r_context(threads);
  const Rows targets = view_rows(rows);

  Rcpp::NumericVector estimates = new_column(targets.size);
  apply_rule(view_rows(sample), targets, read_rule(rule), context,
             estimates.begin());
  return estimates;
}

// The sample stands for `count` rows.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_fallback(const Rcpp::List& sample, double count,
                            int threads) {
  Context context = r_context(threads);
  const LinearFallback fallback =
      fit_linear_fallback(view_rows(sample), count, context);

  return list_of(_["centre"] = fallback.centre, _["first_s"] = fallback.first_s,
                 _["prior_sds"] = fallback.prior_sds,
                 _["onsets"] = fallback.onsets);
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_tune_blend(const Rcpp::List& sample, double count,
                          const Rcpp::List& fallback, bool exact, int threads) {
  Context context = r_context(threads);
  const Blend blend = tune_blend(view_rows(sample), count,
                                 read_fallback(fallback), exact, context);

  return list_of(
      _["bandwidths"] = blend.bandwidths, _["weights"] = blend.weights,
      _["tail_weights"] = blend.tail_weights, _["tail_mass"] = blend.tail_mass);
}

// [[Rcpp::export(rng = false)]]
double cpp_relative_risk(const Rcpp::List& rows, const Rcpp::List& rule,
                         double noise_left, int threads) {
  Context context = r_context(threads);
  return relative_risk(view_rows(rows), read_rule(rule), noise_left, context);
}
