// A kernel rule point by point: x plus a weighted sum of scores at one or more
// bandwidths, within the limits (28) and (29). The paper's rule has one
// bandwidth, with weight v or 1.
#ifndef EBKERNEL_CORE_BLEND_H
#define EBKERNEL_CORE_BLEND_H

#include <vector>

#include "rows.h"

namespace ebkernel {

struct Blend {
  std::vector<double> bandwidths;  // in units of s
  std::vector<double> weights;
  double max_shift = kInf;  // in units of s
  double bound = kInf;      // in units of x
  bool exact = false;       // direct summation

  // `shift` is in units of s.
  double estimate(double x, double s, double shift) const {
    return limit_size(x + s * limit_size(shift, max_shift),
                      std::min(bound, kLargest));
  }
};

// Writes one estimate for each row of `targets`.
void apply_blend(const Rows& sources, const Rows& targets, const Blend& blend,
                 Context& context, double* out);

}  // namespace ebkernel

#endif
