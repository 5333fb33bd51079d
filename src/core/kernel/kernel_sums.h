// The kernel density at many targets, by the method that suits the errors.
#pragma once

#include "bayes/mixture.h"
#include "kernel/kernel.h"

namespace ebkernel {

// For sources with one s and targets with one s. By Lemma 1 the density is the
// marginal under a prior with an atom at each source.
class CommonDensity {
 public:
  // `sources` must be in order of position.
  CommonDensity(const Points& sources, double bandwidth, double target_s,
                Context& context);

  // The kernel's sd, in units of x.
  double width() const { return width_; }

  KernelSums at(double x, double offset, Posterior& workspace) const;

 private:
  // Both give the sums in units of the kernel's sd, with kernels of height 1.
  KernelSums near_sums(double x, double offset) const;
  KernelSums far_sums(double x, double offset, Posterior& workspace) const;

  double target_s_;
  Kernel kernel_;
  double width_;
  ThinnedMixture atoms_;
  double least_mass_;  // below it, near_sums() loses accuracy
  double reach_;       // of near_sums(), in units of x
};

// Calls `sink` for every used row of `targets`. A score of more than `enough`
// in size may be given as any such number of the same sign.
void kernel_sums(const Rows& sources, const Rows& targets, double bandwidth,
                 bool exact, Context& context, const SumsSink& sink,
                 double enough = kInf);

}  // namespace ebkernel
