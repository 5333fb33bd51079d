// How narrow a part of a prior can be shown to be. The variance of n values
// with variance V is known to within V sqrt(2 / n), so a part may be wider than
// its fit by a few times that (docs/methods.md).
#ifndef EBKERNEL_CORE_PRIOR_RESOLUTION_H
#define EBKERNEL_CORE_PRIOR_RESOLUTION_H

#include <vector>

#include "base/rows.h"

namespace ebkernel {

// Standard errors of the variance that the doubt allows for.
constexpr double kStandardErrors = 1.48;

class Resolution {
 public:
  Resolution(Points points, Context& context);

  // The doubt, an sd, of a component whose part holds `count` observations.
  double doubt(double sd, double count) const;

 private:
  // The variance of one observation, averaged as the information about it is.
  double effective_variance(double sd) const;

  double unit_;
  std::vector<double> variances_;  // quantiles of s^2, in units of unit_^2
};

}  // namespace ebkernel

#endif
