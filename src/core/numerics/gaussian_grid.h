// A sum of Gaussians held as its values on a fine grid. Gaussians convolve to
// Gaussians, so a kernel of variance a + b is a spread with variance a followed
// by a gather with variance b. The grid sum errs by a relative
// 2 exp(-2 pi^2 ab / (a + b)) at any distance, so the tails stay accurate.
#pragma once

#include <array>
#include <vector>

#include "base/numeric.h"
#include "numerics/wide.h"

namespace ebkernel {

// Positions and variances are in grid steps. Gaussians are cut off `reach` sds
// from their centre, which is at most 30.
class GaussianGrid {
 public:
  GaussianGrid(Index nodes, double reach)
      : nodes_(nodes), reach_(reach), values_(nodes + 4) {}

  void blur(double variance);
  const std::vector<double>& values() const { return values_; }

 private:
  friend class GridQueue;

  Index nodes_;
  double reach_;
  std::vector<double> values_;  // a stride may pass the last node by three
};

// A step is a spread if its `sums` is null, and else a gather.
struct GridSteps {
  static constexpr Index kLength = 64;
  using Column = std::array<double, kLength>;

  Index size = 0;
  std::array<double*, kLength> values{}, sums{};
  Column position{}, variance{}, weight{};
};

EBKERNEL_BOTH_WIDTHS(void run_grid_steps(const GridSteps& steps, Index nodes,
                                         double reach))

// Spreads and gathers on grids of one size and reach. They take effect in
// order, at the latest on flush(), since it is quicker to set up several at
// once.
class GridQueue {
 public:
  // Lanes past the last step are worked out too, so they must be harmless.
  explicit GridQueue(const GaussianGrid& like)
      : nodes_(like.nodes_), reach_(like.reach_) {
    steps_.variance.fill(1);
  }

  void spread(GaussianGrid& grid, double position, double variance,
              double weight) {
    push(grid, position, variance, weight, nullptr);
  }

  // Adds the blurred sum and its first two derivatives to `sums`.
  void gather(GaussianGrid& grid, double position, double variance,
              std::array<double, 3>& sums) {
    push(grid, position, variance, 1, sums.data());
  }

  void flush() {
    EBKERNEL_FASTEST(run_grid_steps)(steps_, nodes_, reach_);
    steps_.size = 0;
  }

 private:
  void push(GaussianGrid& grid, double position, double variance, double weight,
            double* sums) {
    const Index k = steps_.size++;
    steps_.values[k] = grid.values_.data();
    steps_.sums[k] = sums;
    steps_.position[k] = position;
    steps_.variance[k] = variance;
    steps_.weight[k] = weight;
    if (k + 1 == GridSteps::kLength) flush();
  }

  Index nodes_;
  double reach_;
  GridSteps steps_;
};

}  // namespace ebkernel
