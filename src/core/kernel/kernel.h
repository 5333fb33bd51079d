// What the fast forms of the kernel density share. A "target" is a row whose
// estimate is wanted, and a "source" is a fitted row that contributes a kernel.
// paper_rule.h states the same density directly.
#pragma once

#include <functional>

#include "base/rows.h"

namespace ebkernel {

// The density g at a target, in units of the target's s.
struct KernelSums {
  double mass;       // n g, over the peak height of the target's own kernel
  double score;      // g' / g
  double curvature;  // g'' / g

  // The same sums in a unit that is `ratio` times as large.
  KernelSums rescaled(double ratio) const {
    return {mass, score * ratio, curvature * ratio * ratio};
  }
};

// Receives the sums of each target row, from several threads and in any order.
struct SumsSink {
  std::function<void(Index, const KernelSums&)> take;
  // A column that `take` writes to, so that its memory can be fetched early.
  const double* column = nullptr;
  // If false, the curvature may be given as zero.
  bool needs_curvature = true;
  // A score beyond this in absolute value will be truncated, so it may be given
  // as any such number of the same sign.
  double largest_score = kInf;
};

// Which sources a target with the standard error s uses, and their kernels:
// Brown's (2008) equations 4.13 and 4.14, with v = 1 + h^2.
class Kernel {
 public:
  Kernel(double bandwidth, double s)
      : h2_(bandwidth * bandwidth),
        s_(s),
        scale_(inverse_power_of_two(s)),
        limit_((1 + h2_) * square(s * scale_)) {}

  double s() const { return s_; }
  double own_variance() const { return h2_; }

  // Whether s_k^2 < v s^2. Scaling by a power of two prevents overflow and
  // changes no rounding, so ties fall as they do in the formula as written.
  bool admits(double source_s) const {
    return square(source_s * scale_) < limit_;
  }

  // v max(s_k^2, s^2) - s_k^2, in units of s^2.
  double variance(double source_s) const {
    if (source_s > s_) return h2_ * square(source_s / s_);
    return precise_variance(source_s);
  }

  // v s^2 - s_k^2, which is the variance for a source with s_k <= s.
  double precise_variance(double source_s) const {
    return h2_ + (1 - square(source_s / s_));
  }

  // A new observation can be so precise that it admits no source. It then uses
  // the kernels of the most precise source.
  Kernel or_nearest(double least_source_s) const {
    if (admits(least_source_s)) return *this;
    return {std::sqrt(h2_), least_source_s};
  }

 private:
  // One over the largest power of two that is at most `value`.
  static double inverse_power_of_two(double value) {
    constexpr std::uint64_t kTwiceTheBias = 2046;
    const std::uint64_t exponent = to_bits(value) >> kMantissaBits;
    return from_bits((kTwiceTheBias - exponent) << kMantissaBits);
  }

  double h2_;
  double s_;
  double scale_;
  double limit_;
};

}  // namespace ebkernel
