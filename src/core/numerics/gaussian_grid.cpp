#include "numerics/gaussian_grid.h"

namespace ebkernel {
namespace {

constexpr Index kLanes = 4;
using Lanes = std::array<double, kLanes>;

// A normal density along the grid by two multiplications a node, in four
// independent lanes.
struct Walk {
  Walk(double position, double variance, double reach, Index nodes) {
    const double radius = reach * std::sqrt(variance);
    const double low = std::max(position - radius + 1, 0.0);
    const double high =
        std::min(position + radius + 1, static_cast<double>(nodes));
    if (!(low < high)) return;
    begin = static_cast<Index>(low);
    end = static_cast<Index>(high);
    distance = static_cast<double>(begin) - position;
    const double precision = 1 / variance;
    const double decay = std::exp(-precision);
    const double decay4 = square(square(decay));
    double step = std::exp(-(distance + 0.5) * precision);
    value[0] = std::exp(-square(distance) * precision / 2 - kLogRootTwoPi) *
               std::sqrt(precision);
    ratio[0] = square(square(step)) * decay4 * square(decay);
    for (Index j = 1; j < kLanes; ++j) {
      value[j] = value[j - 1] * step;
      step *= decay;
      ratio[j] = ratio[j - 1] * decay4;
    }
    ratio_decay = square(square(decay4));
  }

  Index begin = 0;
  Index end = 0;        // the last stride may pass it by up to three nodes
  double distance = 0;  // of the first node from the centre
  Lanes value{};
  Lanes ratio{};
  double ratio_decay = 0;
};

double lane_sum(const Lanes& lanes) {
  return (lanes[0] + lanes[1]) + (lanes[2] + lanes[3]);
}

}  // namespace

GaussianGrid::GaussianGrid(Index nodes, double reach)
    : nodes_(nodes),
      reach_(reach),
      values_(nodes + kLanes, arma::fill::zeros) {}

void GaussianGrid::spread(double position, double variance, double weight) {
  const Walk walk(position, variance, reach_, nodes_);
  Lanes value = walk.value;
  Lanes ratio = walk.ratio;
  double* node = values_.memptr();
  for (Index i = walk.begin; i < walk.end; i += kLanes) {
    EBKERNEL_UNROLL
    for (Index j = 0; j < kLanes; ++j) {
      node[i + j] += weight * value[j];
      value[j] *= ratio[j];
      ratio[j] *= walk.ratio_decay;
    }
  }
}

std::array<double, 3> GaussianGrid::gather(double position,
                                           double variance) const {
  const Walk walk(position, variance, reach_, nodes_);
  Lanes value = walk.value;
  Lanes ratio = walk.ratio;
  Lanes distance{walk.distance, walk.distance + 1, walk.distance + 2,
                 walk.distance + 3};
  Lanes zeroth{};
  Lanes first{};
  Lanes second{};
  const double* node = values_.memptr();
  for (Index i = walk.begin; i < walk.end; i += kLanes) {
    EBKERNEL_UNROLL
    for (Index j = 0; j < kLanes; ++j) {
      const double term = node[i + j] * value[j];
      zeroth[j] += term;
      first[j] += term * distance[j];
      second[j] += term * distance[j] * distance[j];
      value[j] *= ratio[j];
      ratio[j] *= walk.ratio_decay;
      distance[j] += kLanes;
    }
  }
  const double sum = lane_sum(zeroth);
  return {sum, lane_sum(first) / variance,
          (lane_sum(second) / variance - sum) / variance};
}

void GaussianGrid::blur(double variance) {
  const double radius = reach_ * std::sqrt(variance);
  const double peak = std::exp(-kLogRootTwoPi) / std::sqrt(variance);
  arma::vec blurred = peak * values_;
  for (Index lag = 1; lag < nodes_ && static_cast<double>(lag) < radius;
       ++lag) {
    const double height =
        peak * std::exp(-square(static_cast<double>(lag)) / (2 * variance));
    const double* from = values_.memptr();
    double* to = blurred.memptr();
    EBKERNEL_SIMD
    for (Index i = lag; i < nodes_; ++i) to[i] += height * from[i - lag];
    EBKERNEL_SIMD
    for (Index i = lag; i < nodes_; ++i) to[i - lag] += height * from[i];
  }
  values_.swap(blurred);
}

}  // namespace ebkernel
