// A blend of bandwidths: x plus a weighted sum of the scores g'/g at each
// bandwidth, truncated as in (28) and (29). The paper's rule is the blend with
// one bandwidth, whose weight is v or 1.
#pragma once

#include <vector>

#include "base/rows.h"
#include "kernel/paper_rule.h"

namespace ebkernel {

struct Limits {
  double max_shift = kInf;  // (29), in units of s
  double bound = kLargest;  // (28), in units of x

  // `shift` is in units of s.
  double estimate(double x, double s, double shift) const {
    const double shifted = x + s * paper::truncate_shift(shift, max_shift);
    return paper::truncate_estimate(shifted, bound);
  }
};

struct Blend {
  std::vector<double> bandwidths;  // in units of s, the narrowest first
  std::vector<double> weights;
  // These replace the weights where the data are sparse. They count for half
  // where the mass at the first bandwidth is `tail_mass`, which may be zero.
  std::vector<double> tail_weights;
  double tail_mass = 0;
  Limits limits{};
  bool exact = false;  // whether the kernels are summed directly

  bool has_tail() const { return tail_mass > 0; }
  bool is_single() const { return bandwidths.size() == 1 && !has_tail(); }

  double tail_share(double mass) const {
    return has_tail() ? tail_mass / (tail_mass + mass) : 0.0;
  }

  // The weight of bandwidth k, at this share of the tail.
  double weight(Index k, double share) const {
    return weights[k] + share * (tail_weights[k] - weights[k]);
  }
};

// Writes one estimate for each row of `targets`.
void apply_blend(const Rows& sources, const Rows& targets, const Blend& blend,
                 Context& context, double* out);

}  // namespace ebkernel
