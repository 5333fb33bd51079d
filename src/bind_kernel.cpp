// Bindings for the kernel rule.
#include "kernel/stein_risk.h"
#include "kernel/tuning.h"
#include "views.h"

using namespace ebkernel;  // NOLINT(google-build-using-namespace)

namespace {

LinearFallback read_fallback(SEXP fallback) {
  const Fields fields(fallback, "linear fallback");
  return {fields.number("centre"), fields.number("first_s"),
          fields.doubles("prior_sds").copy(), fields.doubles("onsets").copy()};
}

KernelRule read_rule(SEXP stored) {
  const Fields fields(stored, "kernel rule");

  KernelRule rule;
  rule.blend.bandwidths = fields.doubles("bandwidths").copy();
  rule.blend.weights = fields.doubles("weights").copy();
  rule.blend.tail_weights = fields.doubles("tail_weights").copy();
  rule.blend.tail_mass = fields.number("tail_mass");
  rule.blend.limits = {fields.number("max_shift"),
                       std::min(fields.number("bound"), kLargest)};
  rule.blend.exact = fields.flag("exact");
  rule.curves = fields.flag("curves");
  rule.monotone = fields.flag("monotone");

  if (fields.flag("guarded")) {
    rule.fallback = read_fallback(fields.required("fallback"));
  }
  return rule;
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_apply_kernel(SEXP sample, SEXP rows, SEXP rule,
                                     int threads) {
  Context context = r_context(threads);
  const Rows targets = view_rows(rows);

  Rcpp::NumericVector estimates = new_column(targets.size);
  apply_rule(view_rows(sample), targets, read_rule(rule), context,
             estimates.begin());
  return estimates;
}

// The sample stands for `count` rows.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_fallback(SEXP sample, double count, int threads) {
  Context context = r_context(threads);
  const LinearFallback fallback =
      fit_linear_fallback(view_rows(sample), count, context);

  return list_of(_["centre"] = fallback.centre, _["first_s"] = fallback.first_s,
                 _["prior_sds"] = fallback.prior_sds,
                 _["onsets"] = fallback.onsets);
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_tune_blend(SEXP sample, double count, SEXP fallback, bool exact,
                          int threads) {
  Context context = r_context(threads);
  const Blend blend = tune_blend(view_rows(sample), count,
                                 read_fallback(fallback), exact, context);

  return list_of(
      _["bandwidths"] = blend.bandwidths, _["weights"] = blend.weights,
      _["tail_weights"] = blend.tail_weights, _["tail_mass"] = blend.tail_mass);
}

// [[Rcpp::export(rng = false)]]
double cpp_relative_risk(SEXP rows, SEXP rule, double noise_left, int threads) {
  Context context = r_context(threads);
  return relative_risk(view_rows(rows), read_rule(rule), noise_left, context);
}
