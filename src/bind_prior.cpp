// Bindings for fitting a prior. A sample's `df` is one number, or absent.
#include "model_views.h"
#include "prior/npmle/npmle.h"
#include "prior/regression/dependence.h"
#include "prior/uncertainty.h"

using namespace ebkernel;  // NOLINT(google-build-using-namespace)

namespace {

// So many degrees of freedom that a t error is normal are fitted as such.
Likelihood likelihood_of(const Observations& sample) {
  const Likelihood& given = sample.likelihood;
  return given->has_link() ? given : normal_or_t(given.df, given.spline);
}

Rcpp::List wrap_fit(const DependentPrior& fit) {
  const std::vector<Coefficient>& table = fit.coefficients;
  const Rcpp::List coefficients =
      list_of(_["estimate"] = each_of(table, &Coefficient::estimate),
              _["std.error"] = each_of(table, &Coefficient::error),
              _["term"] = each_of(table, &Coefficient::term),
              _["effect"] = each_of(table, &Coefficient::effect));

  return list_of(_["model"] = wrap_model(fit.prior),
                 _["average"] = wrap_mixture(fit.average),
                 _["parameters"] = fit.parameters,
                 _["underdispersed"] = fit.underdispersed,
                 _["coefficients"] = coefficients);
}

}  // namespace

// `start` is a mixture, or NULL. The `sample` stands for the `rows`.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_npmle(SEXP sample, SEXP rows, SEXP start, int threads) {
  // Each stretch of this many standard errors is reduced to a few points.
  constexpr double kStretch = 0.5;

  Context context = r_context(threads);
  const Observations data = view_observations(sample);
  const Likelihood likelihood = likelihood_of(data);
  const Points points =
      likelihood->condense(sorted_points(data, context), kStretch, context);
  const double n = total_weight(points);

  const Components first =
      Rf_isNull(start) ? Components() : read_mixture(start);
  Npmle fit = fit_npmle(points, first, likelihood, npmle_tolerance(n),
                        ~Index{0}, context);

  // Lifts with no events in the control would put an atom at infinity.
  for (Component& atom : fit.atoms) {
    if (likelihood.lifts) atom.mean = std::min(atom.mean, points.back().x);
  }
  set_uncertainty(points, likelihood, fit.atoms);

  Prior prior(fit.atoms);
  const auto parameters = static_cast<double>(2 * fit.atoms.size() - 1);
  allow_for_shared_control(view_observations(rows), parameters, prior);
  return list_of(_["prior"] = wrap_mixture(prior.groups()[0]->shape),
                 _["gap"] = fit.gap,
                 _["converged"] = fit.gap <= npmle_acceptable_gap(n),
                 _["iterations"] = fit.iterations);
}

// The dependence is learnt from the `rows`, of which `used` are usable.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_auto(SEXP sample, SEXP rows, double used,
                        const std::string& constraint, bool zero_matters,
                        const std::string& by_s, int threads) {
  const std::map<std::string, Constraint> constraints{
      {"auto", Constraint::kNone},
      {"symmetric", Constraint::kSymmetric},
      {"nonnegative", Constraint::kNonnegative},
      {"centred", Constraint::kCentred}};
  const std::map<std::string, ByS> dependences{
      {"never", ByS::kNever},
      {"spread only", ByS::kSpreadOnly},
      {"may", ByS::kMay},
      {"unless underdispersed", ByS::kUnlessUnderdispersed}};

  Context context = r_context(threads);
  const Observations data = view_observations(sample);
  const Assumptions assumed{choice_named(constraint, constraints),
                            likelihood_of(data), zero_matters};

  return wrap_fit(fit_dependence(view_observations(rows), used,
                                 sorted_points(data, context), assumed,
                                 choice_named(by_s, dependences), context));
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_regression(SEXP rows, double used, double df, int threads) {
  Context context = r_context(threads);
  return wrap_fit(fit_regression(view_observations(rows), used, df, context));
}
