// How much wider than its fit a part of an estimated prior may be. The variance
// of n values with variance V is known only to within V sqrt(2 / n).
#pragma once

#include "bayes/component.h"
#include "errors/counts.h"

namespace ebkernel {

// Sets the uncertainty of each of the `parts` of a prior for these points, and
// takes its weight for its number of observations.
class PriorUncertainty {
 public:
  PriorUncertainty(Points points, const Counts& counts, Context& context);
  void set(Components& parts) const;

 private:
  // The variance of one observation, averaged as the information about it is.
  double effective_variance(double sd) const;

  double variance_of_counts(const Component& part) const;

  Points counted_;  // the points, if they have counts
  Counts counts_;
  double unit_;
  std::vector<double> variances_;  // quantiles of s^2, in units of unit_^2
};

}  // namespace ebkernel
