// Brown's rule errs by a share of a row's own s, since the kernels of its few
// equally noisy neighbours are far narrower than the others. Where s is well
// above the spread of the means, that error is all there is, and the Bayes rule
// is nearly linear. So there the estimate passes over to the linear rule.
#pragma once

#include <vector>

#include "base/rows.h"

namespace ebkernel {

class LinearGuard {
 public:
  // Rows whose s is within this factor of the least are left alone.
  static constexpr double kLeastRatio = 4.1;

  LinearGuard(const Rows& sources, Context& context);

  // The linear rule's share of the estimate.
  double share(double s) const;

  // In units of s. It fades for an x too far out to be noise.
  struct Shift {
    double value, slope;
  };
  Shift shift(double x, double s) const;

 private:
  double interpolate(const std::vector<double>& values, double s) const;

  double least_s_;
  double centre_ = 0;
  // For each octave of s from least_s_ on: the sd of the means, and the s at
  // which the guard would begin.
  std::vector<double> spreads_;
  std::vector<double> onsets_;
  double first_onset_ = kInf;
};

}  // namespace ebkernel
