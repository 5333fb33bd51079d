// The paper's rule, as it is written. Row i's estimate is
//
//   x_i + v s_i^2 g'(x_i) / g(x_i),   v = 1 + h^2,                         (17)
//
// with g the kernel density (18) and g' its slope (19). This file sums those
// kernels directly; Blend::estimate() in rule.h adds the limits (28) and (29).
// Everything else in this folder is a faster or a tuned form of these sums.
#pragma once

#include "kernel/kernel.h"

namespace ebkernel {

// Direct summation, scaled by the nearest term so that it cannot underflow.
class DirectSum {
 public:
  explicit DirectSum(const Kernel& kernel) : kernel_(kernel) {}

  // `gap` is the source's x minus the target's. False if it could not count.
  bool add(double gap, double source_s, double weight) {
    if (source_s != last_s_) {
      if (!kernel_.admits(source_s)) return false;
      last_s_ = source_s;
      precision_ = 1 / kernel_.variance(source_s);
      height_ = std::sqrt(precision_ * kernel_.own_variance());
    }
    const double distance = limit_size(gap / kernel_.s(), 1e130);
    const double slope = distance * precision_;
    const double exponent = distance * slope / 2;
    if (exponent > nearest_ + kDepth) return false;
    if (exponent < nearest_) {
      const double shrink = std::exp(exponent - nearest_);
      sums_ = {sums_.mass * shrink, sums_.score * shrink,
               sums_.curvature * shrink};
      nearest_ = exponent;
    }
    const double term = weight * height_ * std::exp(nearest_ - exponent);
    sums_.mass += term;           // (18)
    sums_.score += term * slope;  // (19)
    sums_.curvature += term * (slope * slope - precision_);
    return true;
  }

  // No source beyond this many sds of the widest kernel would count.
  double reach() const { return std::sqrt(2 * (nearest_ + kDepth)); }

  KernelSums sums() const {
    if (!(sums_.mass > 0)) return {0, 0, 0};
    return {sums_.mass * std::exp(-nearest_), sums_.score / sums_.mass,
            sums_.curvature / sums_.mass};
  }

 private:
  // Even 2^53 terms this far below the largest are lost in its rounding.
  static constexpr double kDepth = 75;

  Kernel kernel_;
  double last_s_ = -1;
  double precision_ = 0;
  double height_ = 0;
  double nearest_ = kInf;
  KernelSums sums_{0, 0, 0};
};

// Calls `sink` for every used row of `targets`. Time is sources times targets,
// and memory is linear.
void plain_sums(const Rows& sources, const Rows& targets, double bandwidth,
                Context& context, const SumsSink& sink);

}  // namespace ebkernel
