#include "prior/model.h"

#include <numeric>
#include <set>

namespace ebkernel {
namespace {

// Beyond kPerParameter, these pay for the choice among many: of a predictor
// that depends on s, of the place of a step, and of a covariate.
constexpr double kPerPredictor = 1;
constexpr double kPerCut = 4;
constexpr double kPerChoice = 1.5;

}  // namespace

void Model::add_part(const Component& part, int freedom) {
  const Index k = parts();
  const std::array<double, 3> values{std::log(part.weight), part.mean, part.sd};
  for (Index j = 0; j < 3; ++j) {
    const bool fitted = (freedom >> j & 1) != 0 && (k > 0 || j > 0);
    fixed.push_back(fitted ? 0 : values[j]);
    if (fitted) add_term({odds_of(k) + j, Basis::kOne, 0, values[j]});
  }
}

void Model::add_spike(double zero, double weight) {
  spike = parts();
  add_part({zero, 0, 0, weight}, kWeight);
}

void Model::add_term(const Term& term) {
  const auto later = [&](const Term& each) {
    return each.predictor > term.predictor;
  };
  terms.insert(std::find_if(terms.begin(), terms.end(), later), term);
}

Index Model::find(Index predictor, Basis basis, Index index) const {
  for (Index p = 0; p < terms.size(); ++p) {
    if (terms[p].predictor == predictor && terms[p].basis == basis &&
        terms[p].index == index)
      return p;
  }
  return kNone;
}

bool Model::varies(Index predictor) const {
  bool found = false;
  for (const Term& term : terms)
    found = found || (term.predictor == predictor && term.basis != Basis::kOne);
  for (const RandomTerm& term : random)
    found = found || term.predictor == predictor;
  return found;
}

double Model::constant(Index predictor) const {
  return is_free(predictor) ? terms[find(predictor)].value : fixed[predictor];
}

double& Model::constant(Index predictor) {
  return is_free(predictor) ? terms[find(predictor)].value : fixed[predictor];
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
  for (Index k = 0; k < parts(); ++k) {
    const double mean = constant(mean_of(k));
    all.push_back({k == spike ? mean : constant(kLocation) + scale * mean, 0,
                   scale * std::fabs(constant(sd_of(k))),
                   std::exp(constant(odds_of(k)))});
  }
  const double total = total_weight(all);
  for (Component& part : all) part.weight *= count / total;
  return all;
}

double Model::varying_parameters() const {
  double count = 0;
  for (const Term& term : terms) count += term.basis == Basis::kOne ? 0 : 1;
  for (const RandomTerm& term : random) count += term.parameters + 1;
  return count;
}

double Model::varying_penalty() const {
  std::set<Index> of_s;
  double sum = kPerCut * static_cast<double>(cuts().size());
  for (const Term& term : terms) {
    if (term.basis != Basis::kOne) sum += kPerParameter;
    if (term.basis == Basis::kColumn && term.predictor != kLocation)
      sum += kPerChoice;
    if (term.of_s()) of_s.insert(term.predictor);
  }
  for (const RandomTerm& term : random) sum += term.cost + kPerParameter;
  return sum + kPerPredictor * static_cast<double>(of_s.size());
}

double Model::penalty() const {
  double penalty = varying_penalty();
  for (const Term& term : terms)
    penalty += term.basis == Basis::kOne ? kPerParameter : 0;
  // An atom with a free place pays for the sd that it lacks. It sits on the
  // edge of the parameter space, and it makes intervals too short when it is
  // wrong.
  for (Index k = 0; k < parts(); ++k)
    penalty += is_free(mean_of(k)) && !is_free(sd_of(k)) ? kPerParameter : 0;
  return penalty;
}

std::vector<double> model_shares(std::vector<double> scores,
                                 double negligible) {
  double best = -kInf;
  for (const double each : scores) best = std::max(best, each);
  for (double& each : scores)
    each = std::fmax(std::exp(each - best) - std::exp(-negligible), 0.0);
  const double total = std::accumulate(scores.begin(), scores.end(), 1e-300);
  for (double& each : scores) each /= total;
  return scores;
}

}  // namespace ebkernel
