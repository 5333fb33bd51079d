// Bindings for the kernel rule.
#include "kernel/curve_rule.h"
#include "kernel/sure.h"
#include "views.h"

using namespace ebkernel;  // NOLINT(google-build-using-namespace)

namespace {

Blend read_blend(const Rcpp::List& rule) {
  return {Rcpp::as<std::vector<double>>(rule["bandwidths"]),
          Rcpp::as<std::vector<double>>(rule["weights"]),
          Rcpp::as<std::vector<double>>(rule["tail_weights"]),
          Rcpp::as<double>(rule["tail_mass"]),
          Rcpp::as<double>(rule["max_shift"]),
          Rcpp::as<double>(rule["bound"]),
          Rcpp::as<bool>(rule["exact"]),
          Rf_asLogical(element_of(rule, "guarded")) == 1};
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_apply_kernel(const Rcpp::List& sample,
                                     const Rcpp::List& rows,
                                     const Rcpp::List& rule, int threads) {
  Context context = r_context(threads);
  const Rows sources = view_rows(sample);
  const Rows targets = view_rows(rows);
  Rcpp::NumericVector out = new_column(targets.size);
  if (Rcpp::as<bool>(rule["curves"])) {
    apply_curves(sources, targets, read_blend(rule),
                 Rcpp::as<bool>(rule["monotone"]), context, out.begin());
  } else {
    apply_blend(sources, targets, read_blend(rule), context, out.begin());
  }
  guard_estimates(sources, targets, read_blend(rule), context, out.begin());
  return out;
}

// [[Rcpp::export(rng = false)]]
double cpp_relative_risk(const Rcpp::List& sample, const Rcpp::List& rule,
                         double freedom, int threads) {
  Context context = r_context(threads);
  return relative_risk(view_rows(sample), read_blend(rule), freedom, context);
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_tune_kernel(const Rcpp::List& sample, bool exact, int threads) {
  Context context = r_context(threads);
  const Blend blend = tune_blend(view_rows(sample), exact, context);
  return list_of(
      _["bandwidths"] = blend.bandwidths, _["weights"] = blend.weights,
      _["tail_weights"] = blend.tail_weights, _["tail_mass"] = blend.tail_mass);
}
