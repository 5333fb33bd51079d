// The sums (18) and (19) over a few sources, one at a time. The fast paths use
// it where a grid or a table would not pay.
#pragma once

#include "kernel/kernel.h"

namespace ebkernel {

// The terms are divided by the largest so far, so that they cannot underflow.
class DirectSum {
 public:
  explicit DirectSum(const Kernel& kernel) : kernel_(kernel) {}

  // `gap` is the source's x minus the target's, and `variance` that of its
  // kernel, in units of s^2. Returns false if the term is negligible.
  bool add(double gap, double variance, double weight) {
    if (variance != last_variance_) {
      last_variance_ = variance;
      precision_ = 1 / variance;
      peak_ = std::sqrt(precision_ * kernel_.own_variance());
    }

    const double distance = limit_size(gap / kernel_.s(), kFarthest);
    const double slope = distance * precision_;
    const double exponent = distance * slope / 2;
    if (exponent > least_exponent_ + kDepth) return false;

    if (exponent < least_exponent_) {
      const double factor = std::exp(exponent - least_exponent_);
      density_ *= factor;
      derivative_ *= factor;
      second_derivative_ *= factor;
      least_exponent_ = exponent;
    }

    const double term = weight * peak_ * std::exp(least_exponent_ - exponent);
    density_ += term;
    derivative_ += term * slope;
    second_derivative_ += term * (slope * slope - precision_);
    return true;
  }

  // Any source beyond this many sds of its kernel is negligible.
  double reach() const { return std::sqrt(2 * (least_exponent_ + kDepth)); }

  KernelSums sums() const {
    if (!(density_ > 0)) return {0, 0, 0};
    return {density_ * std::exp(-least_exponent_), derivative_ / density_,
            second_derivative_ / density_};
  }

 private:
  // Even 2^53 terms that are exp(-kDepth) of the largest are lost in rounding.
  static constexpr double kDepth = 75;
  // Distances are capped at this many s, so that their squares are finite.
  static constexpr double kFarthest = 1e130;

  Kernel kernel_;
  double last_variance_ = -1;
  double precision_ = 0;
  double peak_ = 0;
  double least_exponent_ = kInf;
  double density_ = 0;
  double derivative_ = 0;
  double second_derivative_ = 0;
};

}  // namespace ebkernel
