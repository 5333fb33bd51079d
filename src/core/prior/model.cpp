#include "prior/model.h"

#include <numeric>
#include <set>

#include "numerics/cholesky.h"

namespace ebkernel {
namespace {

// Beyond kPerParameter, these pay for a choice among many: of a predictor that
// depends on s, of the place of a step, and of a covariate. fitting.md gives
// what each of them prevents.
constexpr double kPerPredictor = 1;
constexpr double kPerCut = 4;
constexpr double kPerChoice = 1.5;

}  // namespace

void Model::add_component(const Component& component, int freedom) {
  const auto add_predictor = [this](double value, bool fitted) {
    if (fitted) add_term({fixed.size(), Basis::kOne, 0, value});
    fixed.push_back(fitted ? 0 : value);
  };

  const bool first = size() == 0;
  add_predictor(std::log(component.weight), (freedom & kFreeWeight) && !first);
  add_predictor(component.mean, freedom & kFreeMean);
  add_predictor(component.sd, freedom & kFreeSd);
}

void Model::add_spike(double zero, double weight) {
  spike = size();
  add_component({zero, 0, 0, weight}, kFreeWeight);
}

void Model::add_term(const Term& term) {
  const auto later = [&](const Term& each) {
    return each.predictor > term.predictor;
  };
  terms.insert(std::find_if(terms.begin(), terms.end(), later), term);
}

Index Model::find(Index predictor, Basis basis, Index index) const {
  for (Index p = 0; p < terms.size(); ++p) {
    const Term& term = terms[p];
    if (term.predictor == predictor && term.basis == basis &&
        term.index == index) {
      return p;
    }
  }
  return kNone;
}

bool Model::varies(Index predictor) const {
  for (const Term& term : terms) {
    if (term.predictor == predictor && term.varies()) return true;
  }

  for (const RandomTerm& term : random) {
    if (term.predictor == predictor) return true;
  }
  return false;
}

double Model::constant(Index predictor) const {
  return is_free(predictor) ? terms[find(predictor)].value : fixed[predictor];
}

double& Model::constant(Index predictor) {
  return is_free(predictor) ? terms[find(predictor)].value : fixed[predictor];
}

arma::mat Model::covariance() const {
  return Cholesky(information, 1e-12).inverse();
}

std::vector<double> Model::cuts() const {
  std::set<double> places;
  for (const Term& term : terms) {
    if (term.basis == Basis::kStep) places.insert(term.cut);
  }
  return {places.begin(), places.end()};
}

Components Model::components(double count) const {
  const double scale = std::exp(constant(kLogScale));

  Components all;
  for (Index k = 0; k < size(); ++k) {
    double mean = constant(mean_of(k));
    if (k != spike) mean = constant(kLocation) + scale * mean;
    const double sd = scale * std::fabs(constant(sd_of(k)));
    all.push_back({mean, 0, sd, std::exp(constant(odds_of(k)))});
  }

  const double total = total_weight(all);
  for (Component& component : all) component.weight *= count / total;
  return all;
}

double Model::varying_parameters() const {
  double count = 0;
  for (const Term& term : terms) {
    if (term.varies()) ++count;
  }

  for (const RandomTerm& term : random) count += term.parameters + 1;
  return count;
}

double Model::varying_penalty() const {
  // The covariates in the location were asked for, and not chosen.
  double asked = 0;
  double chosen = kPerCut * static_cast<double>(cuts().size());

  std::set<Index> predictors_of_s;
  for (const Term& term : terms) {
    if (term.of_s()) {
      chosen += kPerParameter;
      predictors_of_s.insert(term.predictor);
    } else if (term.varies() && term.predictor == kLocation) {
      asked += kPerParameter;
    } else if (term.varies()) {
      chosen += kPerParameter + kPerChoice;
    }
  }

  chosen += kPerPredictor * static_cast<double>(predictors_of_s.size());
  for (const RandomTerm& term : random) asked += term.cost + kPerParameter;
  return asked + design_effect * chosen;
}

double Model::penalty() const {
  double sum = 0;
  for (const Term& term : terms) {
    if (!term.varies()) sum += kPerParameter;
  }

  // An atom with a free mean pays for the sd that it lacks. It sits on the edge
  // of the parameter space, and makes intervals too short when it is wrong.
  for (Index k = 0; k < size(); ++k) {
    if (is_free(mean_of(k)) && !is_free(sd_of(k))) sum += kPerParameter;
  }
  return varying_penalty() + design_effect * sum;
}

}  // namespace ebkernel
