#include "numerics/gaussian_grid.h"

#include "numerics/gaussian_grid_lanes.h"

namespace ebkernel {

void GaussianGrid::blur(double variance) {
  const double radius = reach_ * std::sqrt(variance);
  const double peak = std::exp(-kLogRootTwoPi) / std::sqrt(variance);
  std::vector<double> blurred = values_;
  for (double& value : blurred) value *= peak;
  for (Index lag = 1; lag < nodes_ && static_cast<double>(lag) < radius;
       ++lag) {
    const double height =
        peak * std::exp(-square(static_cast<double>(lag)) / (2 * variance));
    const double* from = values_.data();
    double* to = blurred.data();
    EBKERNEL_SIMD
    for (Index i = lag; i < nodes_; ++i) to[i] += height * from[i - lag];
    EBKERNEL_SIMD
    for (Index i = lag; i < nodes_; ++i) to[i - lag] += height * from[i];
  }
  values_.swap(blurred);
}

}  // namespace ebkernel
