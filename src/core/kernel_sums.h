// The kernel density at many targets, by the method that suits the errors.
#ifndef EBKERNEL_CORE_KERNEL_SUMS_H
#define EBKERNEL_CORE_KERNEL_SUMS_H

#include "kernel.h"
#include "mixture.h"

namespace ebkernel {

// For sources with one s and targets with one s. By Lemma 1 the density is the
// marginal under a prior with an atom at each source.
class CommonDensity {
 public:
  CommonDensity(const Rows& sources, double bandwidth, double target_s,
                Context& context);

  // The kernel's sd, in units of x.
  double width() const { return width_; }

  KernelSums at(double x, double offset, Posterior& workspace) const;
  double score(double x, double offset, Posterior& workspace) const;

 private:
  double target_s_;
  Kernel kernel_;
  double width_;
  ThinnedMixture atoms_;
};

// Calls `sink` for every used row of `targets`.
void kernel_sums(const Rows& sources, const Rows& targets, double bandwidth,
                 bool exact, Context& context, const SumsSink& sink);

}  // namespace ebkernel

#endif
