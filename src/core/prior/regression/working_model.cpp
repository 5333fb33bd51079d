#include "prior/regression/working_model.h"

#include <utility>

#include "prior/average/model_average.h"

namespace ebkernel {
namespace {

// Beyond kPerParameter: for letting a predictor depend on s at all, for the
// place of a step, and for a column that was chosen by its fit.
constexpr double kPerPredictor = 1;
constexpr double kPerCut = 4;
constexpr double kPerChoice = 1.5;

}  // namespace

bool WorkingModel::uses(Index predictor) const {
  return predictor == kLogScale ||
         std::any_of(terms.begin(), terms.end(), [&](const Term& term) {
           return term.predictor == predictor;
         });
}

bool WorkingModel::varies(Index predictor) const {
  return std::any_of(terms.begin(), terms.end(),
                     [&](const Term& term) {
                       return term.predictor == predictor &&
                              term.basis != Basis::kOne;
                     }) ||
         std::any_of(random.begin(), random.end(), [&](const RandomTerm& term) {
           return term.predictor == predictor;
         });
}

bool WorkingModel::located() const { return uses(kLocation); }

Term* WorkingModel::constant(Predictor predictor) {
  for (Term& term : terms) {
    if (term.predictor == predictor && term.basis == Basis::kOne) return &term;
  }
  return nullptr;
}

double WorkingModel::dependence_parameters() const {
  double count = 0;
  for (const Term& term : terms) count += term.basis == Basis::kOne ? 0 : 1;
  for (const RandomTerm& term : random) count += term.parameters + 1;
  return count;
}

double WorkingModel::dependence_cost() const {
  std::array<bool, kPredictors> of_s{};
  std::vector<bool> cut_used(cuts.size());
  double cost = 0;
  for (const Term& term : terms) {
    if (term.basis == Basis::kOne) continue;
    cost += kPerParameter;
    if (term.basis == Basis::kColumn && term.predictor != kLocation)
      cost += kPerChoice;
    if (term.of_s() && !std::exchange(of_s[term.predictor], true))
      cost += kPerPredictor;
    if (term.basis == Basis::kStep && !cut_used[term.index]) {
      cut_used[term.index] = true;
      cost += kPerCut;
    }
  }
  for (const RandomTerm& term : random) cost += term.cost + kPerParameter;
  return cost;
}

double WorkingModel::score() const {
  const auto constants =
      std::count_if(terms.begin(), terms.end(),
                    [](const Term& term) { return term.basis == Basis::kOne; });
  return log_likelihood - dependence_cost() -
         kPerParameter * static_cast<double>(constants);
}

}  // namespace ebkernel
