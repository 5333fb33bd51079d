// Points with the normal components of their errors, laid out so that the
// marginal likelihood can take several points at once.
#pragma once

#include <vector>

#include "likelihood/observations.h"

namespace ebkernel {

// In blocks of four. The last is filled up with points of no weight.
struct PointBlocks {
  static constexpr Index kSize = 4;

  PointBlocks() = default;
  // The points must be in units near their s, and centred near their bulk.
  PointBlocks(const Points& points, const Likelihood& of_points,
              Precision precision);

  // The number of components of a point's error.
  Index scales_at(Index point) const {
    return first_scale[point / kSize + 1] - first_scale[point / kSize];
  }

  // Of a point's first component. Its others follow at steps of kSize.
  Index place_of(Index point) const {
    return kSize * first_scale[point / kSize] + point % kSize;
  }

  Likelihood likelihood;
  Index size = 0;    // without those that fill up
  double total = 0;  // of the weights
  std::vector<double> x, weight;
  std::vector<Datum> data;
  std::vector<Index> first_scale;  // of each block, and one past the last
  std::vector<double> variance, scale_weight;
  double link_units = 0;  // the largest Family::link_units() of a point
};

}  // namespace ebkernel
