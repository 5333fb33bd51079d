// The inner loops of gaussian_grid.h, compiled once for each width of Lanes.
#ifndef EBKERNEL_CORE_NUMERICS_GAUSSIAN_GRID_LANES_H
#define EBKERNEL_CORE_NUMERICS_GAUSSIAN_GRID_LANES_H

#include "numerics/gaussian_grid.h"
#include "numerics/lanes.h"

namespace ebkernel {

inline namespace EBKERNEL_LANES {

// A normal density along the grid takes two multiplications a node: the value
// by a ratio, and that ratio by its decay. These are where each step's walk
// starts.
struct Starts {
  using Column = std::array<double, GridQueue::kLength>;

  // Walks start on a multiple of four, so one reads what the last has just
  // written. Their lengths ignore the position, so the processor foresees them.
  void set(const GridStep* steps, Index first, Index count, double nodes,
           double reach) {
    constexpr double kRounder = 0x1.8p52;
    Lanes position{}, variance{}, weight{};
    for (Index j = 0; j < kWidth; ++j) {
      const GridStep& step = steps[std::min(first + j, count - 1)];
      position[j] = step.position;
      variance[j] = step.variance;
      weight[j] = step.weight;
    }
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
    const Lanes fall = exponential(-inverse);
    const Lanes stride_fall =
        kWidth == 4 ? (fall * fall) * (fall * fall) : fall * fall;
    Lanes height = exponential(-0.5 * inverse * gap * gap) *
                   (0.3989422804014327 * weight * sd * inverse);
    Lanes step = exponential(-inverse * (gap + 0.5));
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

  Column begin, end, distance, precision, decay;
  Column value[kWidth], ratio[kWidth];
};

void run_grid_steps(const GridStep* steps, Index count, Index nodes,
                    double reach) {
  Starts starts;
  for (Index k = 0; k < count; k += kWidth)
    starts.set(steps, k, count, static_cast<double>(nodes), reach);
  for (Index k = 0; k < count; ++k) {
    Lanes value{}, ratio{};
    EBKERNEL_UNROLL
    for (Index j = 0; j < kWidth; ++j) {
      value[j] = starts.value[j][k];
      ratio[j] = starts.ratio[j][k];
    }
    const double decay = starts.decay[k];
    double* node = steps[k].values + static_cast<int>(starts.begin[k]);
    const double* end = steps[k].values + static_cast<int>(starts.end[k]);
    if (!steps[k].sums) {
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
    steps[k].sums[0] += sum;
    steps[k].sums[1] += lane_sum(first) * precision;
    steps[k].sums[2] += (lane_sum(second) * precision - sum) * precision;
  }
}

}  // namespace EBKERNEL_LANES

}  // namespace ebkernel

#endif
