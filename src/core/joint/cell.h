// The posterior of one contrast in one row, which is a mixture of normal
// distributions and a point mass at zero. A condition is a contrast too.
#pragma once

#include <vector>

#include "joint/conditional.h"

namespace ebkernel::joint {

struct CellTerm {
  double probability, mean, sd;
};

struct CellPosterior {
  void clear();
  void add(const CellTerm& term);

  double mean() const;
  double sd() const;

  // P(value <= limit) and P(value > limit), without the point mass.
  double mass_below(double limit) const;
  double mass_above(double limit) const;

  double quantile(double probability) const;

  double zero = 0;  // the point mass
  std::vector<CellTerm> terms;
};

// The posterior of one condition under the independent component.
void condition_alone(const Independent& prior, const Conditional& given,
                     Index row, Index condition, CellPosterior& out);

// What a pattern says about one contrast before a row is seen.
struct ContrastPrior {
  ContrastPrior(const Pattern& pattern, const arma::vec& contrast);

  // The probability that the contrast is exactly zero, in a row where its prior
  // variance is multiplied by `scale` and it has this normal posterior.
  double absent_given(double scale, double posterior_mean,
                      double posterior_variance) const;

  double mean, variance;
  double absent = 1;  // from all of the contrast's conditions
};

// Builds the cells of one candidate. Each thread needs its own.
class CellBuilder {
 public:
  CellBuilder(const Candidate& candidate, const arma::mat& contrasts);

  // Adds the candidate's share of the posterior to `cell`.
  void add(const Conditional& given, Index row, Index contrast,
           CellPosterior& cell);

  const ContrastPrior& prior_of(Index pattern, Index contrast) const {
    return priors_[pattern * contrasts_.n_cols + contrast];
  }

 private:
  void sum_conditions(const Conditional& given, Index row, Index contrast);

  const Candidate& candidate_;
  const arma::mat& contrasts_;
  std::vector<ContrastPrior> priors_;
  CellPosterior sum_, next_, condition_;
};

}  // namespace ebkernel::joint
