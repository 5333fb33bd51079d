// The inner loops of gaussian_grid.h, compiled once for each width of Lanes.
//
// A "walk" visits the nodes under one Gaussian, kWidth at a time. It needs no
// exponentials on the way: each stride multiplies the heights by a ratio, and
// that ratio by a constant decay.
#pragma once

#include "numerics/gaussian_grid.h"
#include "numerics/lanes.h"

namespace ebkernel {

inline namespace EBKERNEL_LANES {

// A gathered sum and its first two derivatives, each split over the lanes.
struct GatheredSums {
  Lanes value, derivative, second_derivative;
};

// NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): it lives in
// registers
struct Walk {
  EBKERNEL_INLINE void advance() {
    node += kWidth;
    height *= ratio;
    ratio *= decay;
  }

  // Adds the Gaussian to the grid.
  EBKERNEL_INLINE void spread() {
    for (; strides > 0; --strides) {
      store(load(node) + height, node);
      advance();
    }
  }

  // Adds the grid's sum under the Gaussian, and its derivatives, to `sums`.
  template <bool kSecondDerivative>
  EBKERNEL_INLINE void gather(GatheredSums& sums) {
    // Repeated running sums give the moments about the end of the walk.
    const Lanes end =
        lane_numbers() + (distance + kStride * static_cast<int>(strides));
    Lanes once{}, twice{}, thrice{};
    for (; strides > 0; --strides) {
      once += load(node) * height;
      twice += once;
      if (kSecondDerivative) thrice += twice;
      advance();
    }

    const Lanes first_moment = end * once - kStride * twice;
    sums.value += once;
    sums.derivative += first_moment * precision;
    if (!kSecondDerivative) return;

    const Lanes second_moment = end * (first_moment - kStride * twice) +
                                kStride * kStride * (2 * thrice - twice);
    sums.second_derivative += (second_moment * precision - once) * precision;
  }

  static constexpr double kStride = kWidth;

  Lanes height, ratio, decay;
  double* node;
  Index strides;    // that are left
  double distance;  // of the first node from the Gaussian's centre
  double precision;
};

class EBKERNEL_ALIGNED GaussianWalks {
 public:
  // Sets up a walk for each Gaussian, on grids of this size and reach. Several
  // short loops let the processor overlap their long chains of arithmetic.
  void prepare(const Gaussians& batch, const GaussianGrid& grid) {
    const Index size = batch.size;
    const Lanes nodes = all(static_cast<double>(grid.nodes()));
    const double reach = grid.reach();
    for (Index k = 0; k < size; k += kWidth) set_range(batch, k, nodes, reach);

    for (Index k = 0; k < size; k += kWidth) {
      Lanes logs[3] = {load(&height_[k]), load(&ratio_[k]), load(&decay_[k])};
      exponentials(logs);
      store(logs[0], &height_[k]);
      store(logs[1], &ratio_[k]);
      store(logs[2], &decay_[k]);
    }

    for (Index k = 0; k < size; k += kWidth) set_strides(k);
  }

  EBKERNEL_INLINE Walk walk(Index k, GaussianGrid& grid) const {
    return {heights_[k],
            ratios_[k],
            all(decay_[k]),
            grid.values() + first_node_[k],
            static_cast<Index>(strides_[k]),
            distance_[k],
            precision_[k]};
  }

 private:
  using Column = Gaussians::Column;
  using Integers = int __attribute__((vector_size(sizeof(int) * kWidth)));

  // No Gaussian that is used is narrower. The bound keeps the arithmetic finite
  // for those that are set up in advance and never used.
  static constexpr double kLeastVariance = 0.5;

  // Finds the nodes of each walk, and the logs of its first height, ratio and
  // decay from one node to the next.
  EBKERNEL_INLINE void set_range(const Gaussians& batch, Index k, Lanes nodes,
                                 double reach) {
    const Lanes position = load(&batch.position[k]);
    const Lanes variance =
        greater(load(&batch.variance[k]), all(kLeastVariance));
    const Lanes sd = root(variance);
    const Lanes precision = 1 / variance;
    const Lanes radius = reach * sd;

    // A walk starts on a multiple of four, so that it reads whole vectors that
    // the last walk wrote. Its length does not depend on its position, so that
    // the processor can predict it.
    const Lanes lowest = position - radius + 1.5;
    const Lanes clipped = lesser(greater(lowest, Lanes{}), nodes);
    const Lanes start = 4 * nearest_whole(clipped / 4 - 0.499);
    const Lanes length = lesser(2 * radius + 1, nodes - start);
    const auto on_grid = (lowest < nodes) & (position + radius > 0);
    store_whole(start, &first_node_[k]);
    store_whole(on_grid ? length * (1.0 / kWidth) + 0.75 : Lanes{},
                &strides_[k]);

    const Lanes gap = on_grid ? start - position : Lanes{};
    store(gap, &distance_[k]);
    store(precision, &precision_[k]);
    store(kNormalPeak * load(&batch.weight[k]) * sd * precision, &peak_[k]);

    store(-0.5 * precision * gap * gap, &height_[k]);
    store(-precision * (gap + 0.5), &ratio_[k]);
    store(-precision, &decay_[k]);
  }

  // From steps of one node to strides of kWidth nodes.
  EBKERNEL_INLINE void set_strides(Index k) {
    const Lanes decay = load(&decay_[k]);
    Lanes height = load(&height_[k]) * load(&peak_[k]);
    Lanes ratio = load(&ratio_[k]);

    // Here each vector holds one node of kWidth walks.
    Lanes heights[kWidth], ratios[kWidth];
    Lanes stride_ratio = all(1);
    Lanes node_decay = all(1);
    EBKERNEL_UNROLL
    for (Index j = 0; j < kWidth; ++j) {
      heights[j] = height;
      height *= ratio;
      stride_ratio *= ratio;
      ratio *= decay;
      node_decay *= decay;
    }

    Lanes stride_decay = all(1);
    EBKERNEL_UNROLL
    for (Index j = 0; j < kWidth; ++j) {
      ratios[j] = stride_ratio * stride_decay;
      stride_decay *= node_decay;
    }

    transpose(heights, &heights_[k]);
    transpose(ratios, &ratios_[k]);
    store(stride_decay, &decay_[k]);
  }

  static EBKERNEL_INLINE void store_whole(Lanes values, int* to) {
    const Integers whole = __builtin_convertvector(values, Integers);
    std::memcpy(to, &whole, sizeof whole);
  }

  // For each walk: its first kWidth heights, and their ratios to the next.
  Lanes heights_[Gaussians::kLength], ratios_[Gaussians::kLength];
  Column height_, ratio_, decay_, peak_, distance_, precision_;
  std::array<int, Gaussians::kLength> first_node_, strides_;
};

void spread_gaussians(const Gaussians& batch, GaussianGrid& grid) {
  GaussianWalks walks;  // NOLINT: prepare() sets what is read
  walks.prepare(batch, grid);
  for (Index k = 0; k < batch.size; ++k) walks.walk(k, grid).spread();
}

}  // namespace EBKERNEL_LANES

}  // namespace ebkernel
