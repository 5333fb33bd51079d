#include "prior/regression/coefficients.h"

namespace ebkernel {
namespace {

const char* effect_name(const Model& model, Index predictor) {
  if (predictor == kLocation) return "mean";
  if (predictor == kLogScale) return "log scale";
  if (component_of(predictor) == model.spike) return "log odds of zero";
  return "log odds of a part";
}

// The mean of the components that move, where each column is zero and the terms
// in s are at their mean. `covariance` is that of the location's terms.
Coefficient intercept_of(const SampledRows& sample, const Model& model,
                         const Covariates& original,
                         const arma::mat& covariance, Context& context) {
  arma::vec shifts(sample.size());
  for_rows(sample, model, context,
           [&](Index i, const RowFit& fit) { shifts[i] = fit.shift; });

  double value = arma::mean(shifts);
  arma::vec features(covariance.n_cols, arma::fill::zeros);
  for (Index p = 0; p < features.n_elem; ++p) {
    const Term& term = model.terms[p];
    if (term.basis == Basis::kColumn) {
      const Column& column = original.columns[term.index];
      features[p] = -column.centre / column.scale;
    } else {
      for (Index i = 0; i < sample.size(); ++i) {
        features[p] += sample.feature(term, i);
      }
      features[p] /= static_cast<double>(sample.size());
    }
    value += features[p] * term.value;
  }

  const double unit = sample.coordinates.unit;
  const double error = std::sqrt(arma::dot(features, covariance * features));
  return {effect_name(model, kLocation), 0,
          sample.coordinates.centre + unit * value, unit * error};
}

}  // namespace

std::vector<Coefficient> coefficients_of(const SampledRows& sample,
                                         const Model& model,
                                         const Covariates& original,
                                         Context& context) {
  const auto unit_of = [&](Index predictor) {
    return predictor == kLocation ? sample.coordinates.unit : 1.0;
  };

  std::vector<Coefficient> table;
  arma::mat covariance = model.covariance();
  if (model.is_free(kLocation)) {
    const arma::mat location =
        location_covariance(sample, model, true, context);
    covariance.submat(0, 0, arma::size(location)) = location;
    table.push_back(intercept_of(sample, model, original, location, context));
  }

  for (Index p = 0; p < model.terms.size(); ++p) {
    const Term& term = model.terms[p];
    if (term.basis != Basis::kColumn) continue;

    const double factor =
        unit_of(term.predictor) / original.columns[term.index].scale;
    table.push_back({effect_name(model, term.predictor), 1 + term.index,
                     factor * term.value,
                     factor * std::sqrt(covariance(p, p))});
  }

  for (const RandomTerm& term : model.random) {
    table.push_back({effect_name(model, term.predictor),
                     1 + original.columns.size() + term.factor,
                     unit_of(term.predictor) * std::sqrt(term.variance),
                     missing_value()});
  }
  return table;
}

}  // namespace ebkernel
