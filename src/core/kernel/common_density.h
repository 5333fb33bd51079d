// The kernel density where the sources share one s, and the targets one s.
// The sources are thinned to Gauss rules, which leaves a few dozen points
// within reach of any target (docs/accuracy.md).
#pragma once

#include "kernel/kernel.h"

namespace ebkernel {

class CommonDensity {
 public:
  // `sources` must be in order of position, and must outlive this object.
  CommonDensity(const Points& sources, double bandwidth, double target_s);

  // The kernel's sd, in units of x.
  double width() const { return width_; }

  // The sums at x + offset.
  KernelSums at(double x, double offset) const;

 private:
  KernelSums sum_within(const Points& points, const Point& target,
                        double reach) const;

  const Points& sources_;
  double target_s_;
  Kernel kernel_;
  double variance_;  // of the kernel, in units of s^2
  double width_;
  Points thinned_;
  double least_mass_;  // below it, the thinned points are not accurate enough
  double reach_;       // among the thinned points, in sds of the kernel
};

}  // namespace ebkernel
