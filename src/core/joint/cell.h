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

  // Adds to the point mass. The data could hide this prior variance in it.
  void add_zero(double probability, double hidden_variance);

  double mean() const;
  double sd() const;

  // P(value <= limit) and P(value > limit), without the point mass.
  double mass_below(double limit) const;
  double mass_above(double limit) const;

  double quantile(double probability) const;

  // Turns part of the point mass into a hump, which has the hidden `variance`
  // on average (bayes/hidden_variance.h). Returns the hump's share of that
  // mass, with its sd.
  CellTerm spread_zero(double variance);

  double zero = 0;    // the point mass
  double hidden = 0;  // the sum of its parts times their hidden variances
  std::vector<CellTerm> terms;
};

// The posterior of one condition under the independent component.
void condition_alone(const Independent& prior, const Conditional& given,
                     Index row, Index condition, CellPosterior& out);

// What a pattern says about one contrast before a row is seen.
struct ContrastPrior {
  // The probability that the contrast is exactly zero, in a row where its prior
  // variance is multiplied by `scale` and it has this normal posterior.
  double absent_given(double scale, double posterior_mean,
                      double posterior_variance) const;

  double mean, variance;
  double absent;  // the probability that it is zero in all the pattern's rows
};

// Builds the cells of one candidate. Each thread needs its own.
class CellBuilder {
 public:
  CellBuilder(const Candidate& candidate, const arma::mat& contrasts);

  // Adds the candidate's share of the posterior to `cell`.
  void add(const Conditional& given, Index row, Index contrast,
           CellPosterior& cell);

  // The probability that the contrast is zero under one scale of a pattern.
  double absent_in(const Conditional& given, Index row, Index contrast,
                   Index pattern, Index scale) const;

 private:
  void sum_conditions(const Conditional& given, Index row, Index contrast);

  const Candidate& candidate_;
  const arma::mat& contrasts_;
  std::vector<ContrastPrior> priors_;
  CellPosterior sum_, next_, condition_;
};

}  // namespace ebkernel::joint
