// One sweep: the kernel sums of a tile of targets, from two running grids.
//
// The targets are visited in order of s. A source k is of one of two kinds:
//
// * It is *noisier* while s < s_k < s sqrt(v). Its kernel variance is then
//   h^2 s_k^2, whatever s is. It enters one grid when the rule first admits it.
// * It is *precise* once s_k <= s, and then moves to the other grid. Its kernel
//   variance is (L - s_k^2) + (v s^2 - L), for a level L that rises with s. It
//   is spread with the first part, and each target gathers with the second.
#pragma once

#include <functional>
#include <vector>

#include "kernel/sweep/background.h"
#include "kernel/sweep/source_stream.h"

namespace ebkernel {

// How finely and how far the kernels are computed.
struct Resolution {
  // The grid's step, in sds of the narrowest kernel in the band. Spreading and
  // gathering each take at least two fifths of a kernel's variance.
  double step;
  // In sds: where Gaussians are cut off.
  double reach;
};

// The sources that may be within reach of a tile of targets.
struct Neighbours {
  PointRange background;
  std::vector<Tile> tiles;
};

struct SweepTask {
  const Tile& targets;
  const Neighbours& neighbours;
  const Rows& sources;  // for their weights
  const SumsSink& sink;
  double bandwidth;
  Resolution resolution;
  double margin;  // of the grid beyond the targets, in units of x

  double step() const { return resolution.step * bandwidth * targets.band_low; }

  double nodes() const {
    return (targets.x_high - targets.x_low + 2 * margin) / step() + 2;
  }
};

// Receives some consecutive targets, their sums, and their number.
using TakeSums = std::function<void(const Record*, const KernelSums*, Index)>;

EBKERNEL_BOTH_WIDTHS(void run_sweep(const SweepTask& task, Context& context,
                                    const TakeSums& take))

}  // namespace ebkernel
