#include "prior/regression/coefficients.h"

#include "numerics/cholesky.h"
#include "prior/regression/row_fits.h"
#include "prior/regression/working_fit.h"

namespace ebkernel {
namespace {

Coefficient intercept_of(const SampledRows& sample, const WorkingModel& model,
                         const Covariates& original,
                         const arma::mat& covariance, Context& context) {
  // A linear function of the location's terms, with those of s at their mean.
  arma::vec features(covariance.n_cols, arma::fill::zeros);
  arma::vec added(sample.size());
  for_rows(sample, model, context,
           [&](Index i, const RowFit& fit) { added[i] = fit.second_mean; });
  double value = arma::mean(added);
  const double share = 1 / static_cast<double>(sample.size());
  for (Index i = 0; i < sample.size(); ++i) {
    for (Index p = 0; p < features.n_elem; ++p)
      features[p] += share * model.feature(model.terms[p], sample, i);
  }
  for (Index p = 0; p < features.n_elem; ++p) {
    const Term& term = model.terms[p];
    if (term.basis == Basis::kColumn)
      features[p] = -original.columns[term.index].centre /
                    original.columns[term.index].scale;
    value += features[p] * term.value;
  }
  const Coordinates& coordinates = sample.coordinates;
  return {
      kLocation, Coefficient::kIntercept, 0,
      coordinates.centre + coordinates.unit * value,
      coordinates.unit * std::sqrt(arma::dot(features, covariance * features))};
}

}  // namespace

std::vector<Coefficient> coefficients_of(const SampledRows& sample,
                                         const WorkingModel& model,
                                         const Covariates& original,
                                         Context& context) {
  const Coordinates& coordinates = sample.coordinates;
  std::vector<Coefficient> table;
  arma::mat covariance = Cholesky(model.information, 1e-12).inverse();
  if (model.located()) {
    const arma::mat location =
        location_covariance(sample, model, true, context);
    covariance.submat(0, 0, arma::size(location)) = location;
    table.push_back(intercept_of(sample, model, original, location, context));
  }
  for (Index p = 0; p < model.terms.size(); ++p) {
    const Term& term = model.terms[p];
    if (term.basis != Basis::kColumn) continue;
    const double factor =
        (term.predictor == kLocation ? coordinates.unit : 1.0) /
        original.columns[term.index].scale;
    table.push_back({term.predictor, Coefficient::kSlope, term.index,
                     factor * term.value,
                     factor * std::sqrt(covariance(p, p))});
  }
  for (const RandomTerm& term : model.random) {
    table.push_back({term.predictor, Coefficient::kLevelSd, term.factor,
                     (term.predictor == kLocation ? coordinates.unit : 1.0) *
                         std::sqrt(term.variance),
                     missing_value()});
  }
  return table;
}

}  // namespace ebkernel
