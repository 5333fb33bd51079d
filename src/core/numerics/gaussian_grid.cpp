#include "numerics/gaussian_grid.h"

#include "numerics/gaussian_walks_lanes.h"

namespace ebkernel {

void GaussianGrid::spread(Gaussians& batch) {
  EBKERNEL_FASTEST(spread_gaussians)(batch, *this);
  batch.size = 0;
}

void GaussianGrid::blur(double variance) {
  const double radius = reach_ * std::sqrt(variance);
  const double peak = std::exp(-kLogRootTwoPi) / std::sqrt(variance);
  const auto lags = std::min(static_cast<Index>(std::ceil(radius)), nodes_);

  const std::vector<double> before(values(), values() + nodes_);
  const double* from = before.data();
  double* to = values();
  for (Index i = 0; i < nodes_; ++i) to[i] *= peak;

  for (Index lag = 1; lag < lags; ++lag) {
    const double exponent = square(static_cast<double>(lag)) / (2 * variance);
    const double height = peak * std::exp(-exponent);

    EBKERNEL_SIMD
    for (Index i = lag; i < nodes_; ++i) to[i] += height * from[i - lag];
    EBKERNEL_SIMD
    for (Index i = lag; i < nodes_; ++i) to[i - lag] += height * from[i];
  }
}

}  // namespace ebkernel
