// The kernel density (18, 19) as one observation sees it: Brown's (2008)
// equations 4.13 and 4.14, which for equal s are the paper's.
#pragma once

#include <functional>

#include "base/rows.h"

namespace ebkernel {

// The density g at a target, in units of the target's s.
struct KernelSums {
  double mass;       // n g, counted in peaks of the target's own kernel
  double score;      // g' / g
  double curvature;  // g'' / g
};

// Receives the sums for one target row. It is called from several threads.
struct SumsSink {
  std::function<void(Index, const KernelSums&)> take;
  // A column that `take` writes to. Rows may come in any order, so it pays to
  // fetch their places early.
  const double* column;
};

// Which sources a target uses, and with which kernels.
class Kernel {
 public:
  Kernel(double bandwidth, double s)
      : h2_(bandwidth * bandwidth),
        s_(s),
        scale_(from_bits((2046ULL - (to_bits(s) >> 52)) << 52)),
        limit_((1 + h2_) * square(s * scale_)) {}

  double s() const { return s_; }
  double own_variance() const { return h2_; }

  // Scaling by a power of two avoids overflow and changes no rounding, so ties
  // fall as they do in the formula as written.
  bool admits(double source_s) const {
    return square(source_s * scale_) < limit_;
  }

  // Brown (2008), 4.13: v max(s_k^2, s^2) - s_k^2, in units of s squared.
  double variance(double source_s) const {
    const double ratio = square(source_s / s_);
    return ratio > 1 ? h2_ * ratio : h2_ + (1 - ratio);
  }

  // A new observation more precise than every source admits none. It borrows
  // the density seen by the most precise source.
  Kernel or_nearest(double least_source_s) const {
    return admits(least_source_s) ? *this
                                  : Kernel(std::sqrt(h2_), least_source_s);
  }

  // Converts sums in units of this kernel's s to units of `s`.
  KernelSums in_units_of(double s, const KernelSums& sums) const {
    const double ratio = s / s_;
    return {sums.mass, sums.score * ratio, sums.curvature * ratio * ratio};
  }

 private:
  double h2_;
  double s_;
  double scale_;
  double limit_;
};

}  // namespace ebkernel
