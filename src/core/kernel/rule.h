// A kernel rule point by point: x plus a weighted sum of scores at one or more
// bandwidths, within the limits (28) and (29). The paper's rule has one
// bandwidth, with weight v or 1.
#pragma once

#include <vector>

#include "base/rows.h"

namespace ebkernel {

struct Blend {
  std::vector<double> bandwidths;  // in units of s, the narrowest first
  std::vector<double> weights;
  std::vector<double> tail_weights;  // take over where the data are sparse
  double tail_mass = 0;     // where they have half of the say; 0 for nowhere
  double max_shift = kInf;  // in units of s
  double bound = kInf;      // in units of x
  bool exact = false;       // direct summation

  // From the mass at the first bandwidth.
  double tail_share(double mass) const {
    return tail_mass > 0 ? tail_mass / (tail_mass + mass) : 0.0;
  }

  double weight(Index k, double share) const {
    return weights[k] + share * (tail_weights[k] - weights[k]);
  }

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
