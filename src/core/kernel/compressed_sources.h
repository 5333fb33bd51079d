// A tile of many sources, as a few hundred that give the same kernel sums at
// any s above its octave. Without it, each octave of targets would spread them
// anew.
#pragma once

#include <vector>

#include "kernel/source_index.h"

namespace ebkernel {

// The step of a grid, in sds of the narrowest kernel that it serves. Each
// Gaussian gets at least a third of that kernel's variance, for a relative
// error of 2e-7.
constexpr double kStep = 0.45;

struct CompressedSources {
  // Empty if the tile is too small to repay it.
  CompressedSources(const Tile& tile, const Rows& sources, double bandwidth,
                    double reach, Context& context);
  CompressedSources() = default;

  // Source k lies at origin + (k - margin) * step. All have the error s.
  std::vector<double> weights;
  double origin = 0, margin = 0, step = 0, s = 0;
};

}  // namespace ebkernel
