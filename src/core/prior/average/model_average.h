// Averages parametric priors, weighted by their likelihood less a penalty for
// each parameter (docs/methods.md).
#ifndef EBKERNEL_CORE_PRIOR_AVERAGE_MODEL_AVERAGE_H
#define EBKERNEL_CORE_PRIOR_AVERAGE_MODEL_AVERAGE_H

#include <vector>

#include "prior/average/parametric.h"
#include "prior/resolution.h"

namespace ebkernel {

// In log likelihood: between Akaike's 1 and the 3 or more of Schwarz, and the
// best of those for regret in bench/accuracy.R.
constexpr double kPerParameter = 1.5;

// The models' shares of an average, from their penalised log likelihoods. A
// share falls to zero continuously at `negligible` below the best score, so
// that rounding cannot make a prior jump.
std::vector<double> model_shares(const std::vector<double>& scores,
                                 double negligible);

struct AveragedPrior {
  Components components;  // the weights count observations
  double parameters;      // the candidates' weighted mean
};

class ModelAverage {
 public:
  using Allowed = std::function<bool(const Part&)>;

  // A model with a part that is not `allowed` gets no weight.
  ModelAverage(const Points& points, const ErrorLaw& law, Allowed allowed,
               Context& context);

  // Fits those of the models that could matter even at the `ceiling` on the
  // log likelihood. Returns their best score, or NaN if there are none.
  double enter(std::vector<Model> models, double ceiling);

  double add(const Model& fitted);

  AveragedPrior average() const;

 private:
  // The log likelihood below which a model would get no weight.
  double needed(const Model& model) const;

  // The sd of the widest hump that a plausible model has in the atom's place.
  double rival_width(const Part& atom) const;

  PointBlocks points_;
  Resolution resolution_;
  Allowed allowed_;
  Context& context_;
  std::vector<Model> models_;
  double best_ = -kInf;
};

}  // namespace ebkernel

#endif
