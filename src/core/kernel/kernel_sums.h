// The kernel density at many targets, by the method that suits the errors.
#pragma once

#include "kernel/kernel.h"

namespace ebkernel {

// For sources with one s and targets with one s. Thinning leaves a few dozen
// points within reach of any target, however many the sources.
class CommonDensity {
 public:
  // `sources` must be in order of position, and must outlive it.
  CommonDensity(const Points& sources, double bandwidth, double target_s);

  // The kernel's sd, in units of x.
  double width() const { return width_; }

  KernelSums at(double x, double offset) const;

 private:
  KernelSums sum_within(const Points& points, const Point& target,
                        double reach) const;

  const Points& sources_;
  double target_s_;
  Kernel kernel_;
  double width_;
  Points thinned_;
  double least_mass_;  // below it, the thinned points lose accuracy
  double reach_;       // among those, in sds of the kernel
};

// Calls `sink` for every used row of `targets`. A score of more than `enough`
// in size may be given as any such number of the same sign.
void kernel_sums(const Rows& sources, const Rows& targets, double bandwidth,
                 bool exact, Context& context, const SumsSink& sink,
                 double enough = kInf);

}  // namespace ebkernel
