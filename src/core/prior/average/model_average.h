// Fits candidate models to some points, and averages them by their scores.
#pragma once

#include "prior/average/auto_prior.h"
#include "prior/average/starts.h"
#include "prior/objective.h"

namespace ebkernel {

class ModelAverage {
 public:
  // `zero` is where the data's own zero lies among the points.
  ModelAverage(const Points& points, const Likelihood& likelihood,
               Constraint constraint, double zero, Context& context);

  // Fits the models, and returns their best score. The `bonus` is added to each
  // score, as a log prior probability.
  double enter(Models models, double bonus = 0);

  // The maximum-likelihood prior itself, which needs no fitting.
  void enter_atoms(Components atoms, double log_likelihood);

  AveragedPrior average() const;

 private:
  std::vector<double> candidate_shares() const;
  bool obeys_constraint(const Components& components) const;
  bool runs_away(const Model& model, const Components& components) const;
  void widen_by_standard_errors(const Model& model,
                                Components& components) const;
  void add(const Components& components, double parameters, double score);

  const Points& points_;
  FitRows rows_;
  Constraint constraint_;
  double zero_;
  Context& context_;
  std::vector<AveragedPrior> candidates_;
  std::vector<double> scores_;
  double best_ = -kInf;
};

}  // namespace ebkernel
