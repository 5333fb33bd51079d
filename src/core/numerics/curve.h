// A rule for one s as a broken line through its values at some knots, and the
// isotonic fit that makes it non-decreasing.
#pragma once

#include <vector>

#include "base/numeric.h"

namespace ebkernel {

// Replaces `values` by the nearest non-decreasing sequence in weighted least
// squares, by pooling adjacent violators.
void make_isotonic(const double* weights, Index size, double* values);

// Non-decreasing values give a non-decreasing curve, rounding included.
class Curve {
 public:
  // `knots` must increase. Their weights say where look-ups will be frequent.
  Curve(const double* knots, const double* values, const double* weights,
        Index size);

  // The slope is 1 beyond the knots.
  double at(double x) const {
    const Index k = segment_of(x);
    const Segment& segment = segments_[k];
    const double value = segment.value + segment.slope * (x - segment.anchor);
    return std::min(std::max(value, segment.low), segment.high);
  }

 private:
  // Anchored at the end nearer zero, so that a far outlier costs no digits.
  struct Segment {
    double anchor, value, slope, low, high;
  };

  Index cell_of(double x) const {
    const double cell = (x - origin_) * cells_per_unit_;
    return static_cast<Index>(std::min(std::max(0.0, cell), last_cell_));
  }

  // The number of knots at or below x.
  Index segment_of(double x) const {
    const Index cell = cell_of(x);
    const Index first = knots_before_[cell];
    const Index last = knots_before_[cell + 1];
    if (last - first <= 1) return first + (x >= knots_[first] ? 1 : 0);
    return static_cast<Index>(
        std::upper_bound(&knots_[first], &knots_[last], x) - knots_.data());
  }

  std::vector<double> knots_;  // with infinity at the end
  std::vector<Segment> segments_;
  std::vector<Index> knots_before_;
  double origin_ = 0;
  double cells_per_unit_ = 0;
  double last_cell_ = 0;
};

}  // namespace ebkernel
