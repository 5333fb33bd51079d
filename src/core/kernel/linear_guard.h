// Brown's rule errs by a share of a row's own s, since the kernels of its few
// equally noisy neighbours are far narrower than the others. Where s is well
// above the spread of the means, that error is all there is, and the Bayes rule
// is nearly linear. So there the estimate passes over to the linear rule.
#ifndef EBKERNEL_CORE_KERNEL_LINEAR_GUARD_H
#define EBKERNEL_CORE_KERNEL_LINEAR_GUARD_H

#include <vector>

#include "base/rows.h"

namespace ebkernel {

class LinearGuard {
 public:
  // Rows whose s is within this factor of its second percentile are left alone.
  static constexpr double kLeastRatio = 4.1;

  LinearGuard(const Rows& sources, Context& context);

  // The linear rule's share of the estimate.
  double share(double s) const {
    return s > least_s_ ? share_at(s, spread_at(s)) : 0.0;
  }

  // In units of s. It fades for an x too far out to be noise.
  struct Shift {
    double value, slope;
  };
  Shift shift(double x, double s) const;

 private:
  double share_at(double s, double spread) const;
  double spread_at(double s) const;

  double least_s_ = 0;
  double centre_ = 0;
  // The sd of the means, in each octave of s from least_s_ on.
  std::vector<double> spreads_;
};

}  // namespace ebkernel

#endif
