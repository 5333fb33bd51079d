// Gauss quadrature for data: q points with positive weights that share their
// first 2q moments with a cluster of any size. Sums of smooth functions over
// the cluster can be taken over those points instead (docs/accuracy.md).
#pragma once

#include <array>

#include "base/rows.h"

namespace ebkernel {

// Ten nodes keep 20 moments, and a sketch keeps 8 (docs/accuracy.md).
constexpr Index kMostNodes = 10;
constexpr Index kMoments = 8;

struct GaussRule {
  Index size = 0;
  std::array<double, kMostNodes> node{};
  std::array<double, kMostNodes> weight{};  // sums to 1
};

// The ten-point Gauss-Legendre rule on [-1, 1].
GaussRule legendre_rule();

// From the sums of t^0, ..., t^7 over values t in [-1/2, 1/2].
GaussRule rule_from_moments(const double* moments);

// Replaces each stretch of sorted points no longer than `width` by at most
// `nodes` points. All points must share one s.
Points thin_points(const Points& points, double width, Index nodes);

}  // namespace ebkernel
