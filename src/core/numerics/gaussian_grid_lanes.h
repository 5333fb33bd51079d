// The inner loops of gaussian_grid.h, compiled once for each width of Lanes.
#pragma once

#include "numerics/gaussian_grid.h"
#include "numerics/lanes.h"

namespace ebkernel {

inline namespace EBKERNEL_LANES {

// A normal density along the grid takes two multiplications a node: the value
// by a ratio, and that ratio by its decay. These are where each step's walk
// starts.
struct Starts {
  using Column = GridSteps::Column;

  // Short loops let the processor overlap the long chains of their steps.
  void set(const GridSteps& steps, double nodes, double reach) {
    for (Index k = 0; k < steps.size; k += kWidth)
      set_range(steps, k, nodes, reach);
    for (Column* column : {&value[0], &ratio[0], &decay}) {
      for (Index k = 0; k < steps.size; k += kWidth)
        store(exponential(load(&(*column)[k])), &(*column)[k]);
    }
    for (Index k = 0; k < steps.size; k += kWidth) set_strides(k);
  }

  // Walks start on a multiple of four, so one reads what the last has just
  // written. Their lengths ignore the position, so the processor foresees them.
  // It leaves the logs of a walk's first height, ratio and decay, node by node.
  EBKERNEL_INLINE void set_range(const GridSteps& steps, Index first,
                                 double nodes, double reach) {
    constexpr double kRounder = 0x1.8p52;
    const Lanes position = load(&steps.position[first]);
    const Lanes variance = load(&steps.variance[first]);
    const Lanes sd = root(variance);
    const Lanes inverse = 1 / variance;
    const Lanes radius = reach * sd;
    const Lanes low =
        4 *
        ((lesser(greater(position - radius + 1.5, Lanes{}), all(nodes)) / 4 -
          0.499 + kRounder) -
         kRounder);
    const auto inside =
        (position - radius + 1.5 < nodes) & (position + radius > 0);
    const Lanes gap = inside ? low - position : Lanes{};
    store(low, &begin[first]);
    store(inside ? lesser(low + 2 * radius + 1, all(nodes)) : Lanes{},
          &end[first]);
    store(gap, &distance[first]);
    store(inverse, &precision[first]);
    store(0.3989422804014327 * load(&steps.weight[first]) * sd * inverse,
          &peak[first]);
    store(-0.5 * inverse * gap * gap, &value[0][first]);
    store(-inverse * (gap + 0.5), &ratio[0][first]);
    store(-inverse, &decay[first]);
  }

  // From one node at a time to kWidth of them.
  EBKERNEL_INLINE void set_strides(Index first) {
    const Lanes fall = load(&decay[first]);
    const Lanes stride_fall =
        kWidth == 4 ? (fall * fall) * (fall * fall) : fall * fall;
    Lanes height = load(&value[0][first]) * load(&peak[first]);
    Lanes step = load(&ratio[0][first]);
    Lanes stride = all(1);
    Lanes stride_decay = all(1);
    EBKERNEL_UNROLL
    for (Index j = 0; j < kWidth; ++j) {
      store(height, &value[j][first]);
      height *= step;
      stride *= step;
      step *= fall;
    }
    EBKERNEL_UNROLL
    for (Index j = 0; j < kWidth; ++j) {
      store(stride * stride_decay, &ratio[j][first]);
      stride_decay *= stride_fall;
    }
    store(stride_decay, &decay[first]);
  }

  Column begin, end, distance, precision, peak, decay;
  Column value[kWidth], ratio[kWidth];
};

void run_grid_steps(const GridSteps& steps, Index nodes, double reach) {
  Starts starts;
  starts.set(steps, static_cast<double>(nodes), reach);
  const Index count = steps.size;
  for (Index k = 0; k < count; ++k) {
    Lanes value{}, ratio{};
    EBKERNEL_UNROLL
    for (Index j = 0; j < kWidth; ++j) {
      value[j] = starts.value[j][k];
      ratio[j] = starts.ratio[j][k];
    }
    const double decay = starts.decay[k];
    double* node = steps.values[k] + static_cast<int>(starts.begin[k]);
    const double* end = steps.values[k] + static_cast<int>(starts.end[k]);
    if (!steps.sums[k]) {
      for (; node < end; node += kWidth, value *= ratio, ratio *= decay)
        store(load(node) + value, node);
      continue;
    }
    Lanes distance = lane_numbers() + starts.distance[k];
    Lanes zeroth{}, first{}, second{};
    for (; node < end; node += kWidth, value *= ratio, ratio *= decay) {
      const Lanes term = load(node) * value;
      const Lanes moment = term * distance;
      zeroth += term;
      first += moment;
      second += moment * distance;
      distance += static_cast<double>(kWidth);
    }
    const double sum = lane_sum(zeroth);
    const double precision = starts.precision[k];
    steps.sums[k][0] += sum;
    steps.sums[k][1] += lane_sum(first) * precision;
    steps.sums[k][2] += (lane_sum(second) * precision - sum) * precision;
  }
}

}  // namespace EBKERNEL_LANES

}  // namespace ebkernel
