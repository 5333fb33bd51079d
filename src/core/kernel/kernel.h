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

  // In units of s squared.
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

// Direct summation, scaled by the nearest term so that it cannot underflow.
class DirectSum {
 public:
  explicit DirectSum(const Kernel& kernel) : kernel_(kernel) {}

  // `gap` is the source's x minus the target's.
  void add(double gap, double source_s, double weight) {
    if (source_s != last_s_) {
      if (!kernel_.admits(source_s)) return;
      last_s_ = source_s;
      precision_ = 1 / kernel_.variance(source_s);
      height_ = std::sqrt(precision_ * kernel_.own_variance());
    }
    const double distance = limit_size(gap / kernel_.s(), 1e130);
    const double slope = distance * precision_;
    const double exponent = distance * slope / 2;
    if (exponent > nearest_ + kDepth) return;
    if (exponent < nearest_) {
      const double shrink = std::exp(exponent - nearest_);
      sums_ = {sums_.mass * shrink, sums_.score * shrink,
               sums_.curvature * shrink};
      nearest_ = exponent;
    }
    const double term = weight * height_ * std::exp(nearest_ - exponent);
    sums_.mass += term;
    sums_.score += term * slope;
    sums_.curvature += term * (slope * slope - precision_);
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

}  // namespace ebkernel
