// Bindings for fitting a prior. Each reads the errors' degrees of freedom from
// the sample's `df`, which is one number or absent.
#include <map>

#include "base/sampling.h"
#include "model_views.h"
#include "prior/npmle/npmle.h"
#include "prior/regression/dependence.h"
#include "prior/uncertainty.h"
#include "sketch/condense.h"

using namespace ebkernel;  // NOLINT(google-build-using-namespace)

namespace {

// The sample's points in order of position, and the law of their errors.
std::pair<Points, ErrorLaw> read_sample(const Rcpp::List& sample,
                                        Context& context) {
  const Observations data = view_observations(sample);
  Points points;
  for (const Pick& pick : used_rows(data.rows, 0, data.rows.size))
    points.push_back({pick.x, data.rows.offset_at(pick.row),
                      data.events ? data.error_at(pick.row) : pick.s,
                      pick.weight, data.count_at(pick.row)});
  return {merge_sorted(std::move(points), context),
          {data.df_at(0), data.spline}};
}

Rcpp::List wrap_fit(const DependentPrior& fit) {
  const std::vector<Coefficient>& table = fit.coefficients;
  return list_of(
      _["model"] = wrap_model(fit.prior),
      _["average"] = wrap_prior(fit.average), _["parameters"] = fit.parameters,
      _["underdispersed"] = fit.underdispersed,
      _["coefficients"] =
          list_of(_["estimate"] = each_of(table, &Coefficient::estimate),
                  _["std.error"] = each_of(table, &Coefficient::error),
                  _["term"] = each_of(table, &Coefficient::term),
                  _["effect"] = each_of(table, &Coefficient::effect)));
}

}  // namespace

// `start` is a prior, or an empty list.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_npmle(const Rcpp::List& sample, const Rcpp::List& start,
                         int threads) {
  Context context = r_context(threads);
  auto [points, law] = read_sample(sample, context);
  points = condense(points, 0.5, context);
  const double n = total_weight(points);
  Npmle fit =
      fit_npmle(points, start.size() > 0 ? read_prior(start) : Components(),
                law, npmle_tolerance(n), ~Index{0}, context);
  set_uncertainty(points, fit.atoms);
  return list_of(_["prior"] = wrap_prior(fit.atoms), _["gap"] = fit.gap,
                 _["converged"] = fit.gap <= npmle_acceptable_gap(n),
                 _["iterations"] = fit.iterations);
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
      {"spread only", ByS::kSpreadOnly},
      {"may", ByS::kMay},
      {"unless underdispersed", ByS::kUnlessUnderdispersed}};
  Context context = r_context(threads);
  const auto [points, law] = read_sample(sample, context);
  const Assumptions assumed{constraints.at(constraint), law, zero_matters};
  return wrap_fit(fit_dependence(view_observations(rows), used, points, assumed,
                                 choices.at(by_s), context));
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_regression(const Rcpp::List& rows, double used, double df,
                              int threads) {
  Context context = r_context(threads);
  return wrap_fit(fit_regression(view_observations(rows), used, df, context));
}
