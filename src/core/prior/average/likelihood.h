// The log likelihood of a parametric prior, with two derivatives. It is where
// the "auto" prior spends its time, so it takes several points at once.
#ifndef EBKERNEL_CORE_PRIOR_AVERAGE_LIKELIHOOD_H
#define EBKERNEL_CORE_PRIOR_AVERAGE_LIKELIHOOD_H

#include <array>
#include <vector>

#include "errors/point_blocks.h"
#include "numerics/wide.h"

namespace ebkernel {

// One normal component of a part. `position` and `spread` are its mean and its
// variance in the part's standard shape.
struct ShapeTerm {
  Index part;
  double mean, position, spread, scale, count;
};

// Where a part's log count, location and scale stand among the unknowns.
using Places = std::array<Index, 3>;
constexpr Index kNoPlace = ~Index{0};

// A part's share of the data, and its derivatives in location and scale.
template <typename V>
struct EBKERNEL_ALIGNED PartSums {
  V value, l, s, ll, ls, ss;
};

struct LikelihoodSums {
  double log_density = 0;  // weighted, and without the normal constant
  std::vector<PartSums<double>> parts;
  std::vector<double> outer;  // of the points' scores; upper triangle
};

// The terms of each part must be consecutive.
EBKERNEL_BOTH_WIDTHS(LikelihoodSums sum_likelihood(
    const PointBlocks& points, const std::vector<ShapeTerm>& terms,
    const std::vector<Places>& places, Index unknowns))

}  // namespace ebkernel

#endif
