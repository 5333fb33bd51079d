// Points with the normal parts of their t errors, laid out so that the
// likelihoods can take several points at once.
#pragma once

#include <vector>

#include "errors/observations.h"

namespace ebkernel {

// In blocks of four. The last is filled up with points of no weight.
struct PointBlocks {
  static constexpr Index kSize = 4;

  PointBlocks() = default;
  // The points must be in units near their s, and centred near their bulk.
  PointBlocks(const Points& points, const ErrorLaw& law, Precision precision);

  Index scales_at(Index point) const {
    return first_scale[point / kSize + 1] - first_scale[point / kSize];
  }
  // Of a point's first scale. Its others follow at steps of kSize.
  Index place_of(Index point) const {
    return kSize * first_scale[point / kSize] + point % kSize;
  }

  Index size = 0;    // without those that fill up
  double total = 0;  // of the weights
  std::vector<double> x, weight;
  std::vector<Index> first_scale;  // of each block, and one past the last
  std::vector<double> variance, scale_weight;
  std::vector<Count> counts;  // empty for other errors
  double log_unit = 0;        // for counts, the log odds in one unit of x
};

}  // namespace ebkernel
