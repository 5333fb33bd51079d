// A sum of Gaussians, held as its values on a fine grid. Gaussians convolve to
// Gaussians. So a kernel of variance a + b can be *spread* onto the grid with
// variance a, and then *gathered* from it with variance b. The result has a
// relative error of 2 exp(-2 pi^2 ab / (a + b)) at any distance, so the tails
// stay accurate. Positions and variances are in grid steps.
#pragma once

#include <array>
#include <vector>

#include "base/numeric.h"
#include "numerics/wide.h"

namespace ebkernel {

// Up to kLength Gaussians, which are quicker to set up together than singly.
struct Gaussians {
  static constexpr Index kLength = 64;
  using Column = std::array<double, kLength>;

  bool full() const { return size == kLength; }

  void add(double new_position, double new_variance, double new_weight) {
    position[size] = new_position;
    variance[size] = new_variance;
    weight[size] = new_weight;
    ++size;
  }

  Index size = 0;
  Column position{}, variance{}, weight{};
};

class GaussianGrid {
 public:
  // Gaussians are cut off `reach` sds from their centre, which is at most 30.
  GaussianGrid(Index nodes, double reach)
      : nodes_(nodes), reach_(reach), blocks_(nodes / Block::kNodes + 2) {}

  Index nodes() const { return nodes_; }
  double reach() const { return reach_; }
  double* values() { return reinterpret_cast<double*>(blocks_.data()); }
  const double* values() const {
    return reinterpret_cast<const double*>(blocks_.data());
  }

  // Adds the Gaussians to the grid, and empties the batch.
  void spread(Gaussians& batch);

  // Convolves the grid with a normal density.
  void blur(double variance);

 private:
  // Aligned blocks keep a vector of nodes within one cache line. A spare one
  // lets a vector pass the last node.
  struct EBKERNEL_ALIGNED Block {
    static constexpr Index kNodes = 4;
    double values[kNodes];
  };

  Index nodes_;
  double reach_;
  std::vector<Block> blocks_;
};

EBKERNEL_BOTH_WIDTHS(void spread_gaussians(const Gaussians& batch,
                                           GaussianGrid& grid))

}  // namespace ebkernel
