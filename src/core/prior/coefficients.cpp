#include "prior/coefficients.h"

#include "numerics/cholesky.h"
#include "prior/case_fits.h"
#include "prior/pilot_fit.h"

namespace ebkernel {
namespace {

Coefficient intercept_of(const Cases& cases, const Pilot& pilot,
                         const Covariates& original,
                         const arma::mat& covariance, Context& context) {
  // A linear function of the location's terms, with those of s at their mean.
  arma::vec features(covariance.n_cols, arma::fill::zeros);
  arma::vec added(cases.size());
  for_cases(cases, pilot, context,
            [&](Index i, const CaseFit& fit) { added[i] = fit.second_mean; });
  double value = arma::mean(added);
  const double share = 1 / static_cast<double>(cases.size());
  for (Index i = 0; i < cases.size(); ++i) {
    for (Index p = 0; p < features.n_elem; ++p)
      features[p] += share * pilot.feature(pilot.terms[p], cases, i);
  }
  for (Index p = 0; p < features.n_elem; ++p) {
    const Term& term = pilot.terms[p];
    if (term.basis == Basis::kColumn)
      features[p] = -original.columns[term.index].centre /
                    original.columns[term.index].scale;
    value += features[p] * term.value;
  }
  const Frame& frame = cases.frame;
  return {kLocation, Coefficient::kIntercept, 0,
          frame.centre + frame.unit * value,
          frame.unit * std::sqrt(arma::dot(features, covariance * features))};
}

}  // namespace

std::vector<Coefficient> coefficients_of(const Cases& cases, const Pilot& pilot,
                                         const Covariates& original,
                                         Context& context) {
  const Frame& frame = cases.frame;
  std::vector<Coefficient> table;
  arma::mat covariance = Cholesky(pilot.information, 1e-12).inverse();
  if (pilot.located()) {
    const arma::mat location =
        location_covariance(cases, pilot, true, context) *
        (cases.complete ? 1.0
                        : static_cast<double>(cases.size()) / frame.count);
    covariance.submat(0, 0, arma::size(location)) = location;
    table.push_back(intercept_of(cases, pilot, original, location, context));
  }
  for (Index p = 0; p < pilot.terms.size(); ++p) {
    const Term& term = pilot.terms[p];
    if (term.basis != Basis::kColumn) continue;
    const double factor = (term.channel == kLocation ? frame.unit : 1.0) /
                          original.columns[term.index].scale;
    table.push_back({term.channel, Coefficient::kSlope, term.index,
                     factor * term.value,
                     factor * std::sqrt(covariance(p, p))});
  }
  for (const RandomTerm& term : pilot.random) {
    table.push_back({term.channel, Coefficient::kLevelSd, term.factor,
                     (term.channel == kLocation ? frame.unit : 1.0) *
                         std::sqrt(term.variance),
                     missing_value()});
  }
  return table;
}

}  // namespace ebkernel
