// Bindings for fitting a prior. Each reads the errors' degrees of freedom from
// the sample's `df`, which is one number or absent.
#include <map>

#include "model_views.h"
#include "prior/npmle/npmle.h"
#include "prior/regression/dependence.h"
#include "prior/uncertainty.h"
#include "sketch/condense.h"

using namespace ebkernel;  // NOLINT(google-build-using-namespace)

namespace {

double df_of(const Rcpp::List& sample) {
  return view_observations(sample).df_at(0);
}

Rcpp::List wrap_fit(const DependentPrior& fit) {
  Fields table{{"predictor", {}},
               {"kind", {}},
               {"index", {}},
               {"estimate", {}},
               {"error", {}}};
  for (const Coefficient& each : fit.coefficients) {
    const std::array<double, 5> values{
        static_cast<double>(each.of + 1), static_cast<double>(each.kind + 1),
        static_cast<double>(each.index + 1), each.estimate, each.error};
    for (Index k = 0; k < values.size(); ++k)
      table[k].values.push_back(values[k]);
  }
  return wrap_fields({Field::list("model", fields_of(fit.prior)),
                      Field::list("average", fields_of(fit.average)),
                      {"parameters", {fit.parameters}},
                      {"underdispersed", {fit.underdispersed ? 1.0 : 0.0}},
                      Field::list("coefficients", table)});
}

}  // namespace

// `start` is a prior, or an empty list.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_npmle(const Rcpp::List& sample, const Rcpp::List& start,
                         int threads) {
  Context context = r_context(threads);
  const Points points =
      condense(sorted_points(view_rows(sample), context), 0.5, context);
  const double n = total_weight(points);
  Npmle fit =
      fit_npmle(points, start.size() > 0 ? read_prior(start) : Components(),
                df_of(sample), npmle_tolerance(n), ~Index{0}, context);
  PriorUncertainty(points, context).set(fit.atoms);
  return wrap_fields({Field::list("prior", fields_of(fit.atoms)),
                      {"gap", {fit.gap}},
                      {"acceptable_gap", {npmle_acceptable_gap(n)}},
                      {"iterations", {static_cast<double>(fit.iterations)}}});
}

// The dependence is learnt from the `rows`, of which `used` are usable.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_auto(const Rcpp::List& sample, const Rcpp::List& rows,
                        double used, const std::string& constraint,
                        bool zero_matters, const std::string& by_s,
                        int threads) {
  const std::map<std::string, Constraint> constraints{
      {"auto", Constraint::kNone},
      {"symmetric", Constraint::kSymmetric},
      {"nonnegative", Constraint::kNonnegative},
      {"centred", Constraint::kCentred}};
  const std::map<std::string, ByS> choices{
      {"never", ByS::kNever},
      {"may", ByS::kMay},
      {"unless underdispersed", ByS::kUnlessUnderdispersed}};
  Context context = r_context(threads);
  const Assumptions assumed{constraints.at(constraint),
                            {df_of(sample), view_observations(sample).spline},
                            zero_matters};
  const Points points = sorted_points(view_rows(sample), context);
  return wrap_fit(fit_dependence(view_observations(rows), used, points, assumed,
                                 choices.at(by_s), context));
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_regression(const Rcpp::List& rows, double used, double df,
                              int threads) {
  Context context = r_context(threads);
  return wrap_fit(fit_regression(view_observations(rows), used, df, context));
}
