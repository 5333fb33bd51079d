// The kernel sums of one tile of targets: by a sweep where that pays, and else
// by direct summation over the sources nearby.
#pragma once

#include "kernel/direct_sum.h"
#include "kernel/sweep/sweep.h"

namespace ebkernel {

// The sd of the widest kernel that any target uses, in units of its s.
inline double widest_kernel(double bandwidth) {
  return std::sqrt(1 + square(bandwidth)) * std::max(1.0, bandwidth);
}

class TileSolver {
 public:
  TileSolver(const Rows& sources, const SourceIndex& index, const Rows& targets,
             double bandwidth, Resolution resolution, const SumsSink& sink,
             Context& context);

  // Passes each target's sums to the sink. `background` is that of the tile's
  // band. Targets that are not `fitted` rows may lie far from every source.
  void solve(const Tile& tile, const Points& background, bool fitted) const;

 private:
  using Records = std::vector<Record>;

  std::vector<Tile> tiles_near(double x_low, double x_high, double radius,
                               double least_s, double target_s) const;
  DirectSum sum_directly(const Neighbours& neighbours, const Record& target,
                         double radius) const;
  Records solve_within(const Tile& tile, const Points* background,
                       Resolution resolution) const;
  Records without_truncated(const Tile& tile) const;
  double certain_sign(const Record& target) const;
  KernelSums remote_sums(const Record& target) const;
  void finish(const Record& target, const KernelSums& sums) const;

  const Rows& sources_;
  const SourceIndex& index_;
  const Rows& targets_;
  double bandwidth_;
  double widest_;
  Resolution resolution_;
  const SumsSink& sink_;
  Context& context_;
};

}  // namespace ebkernel
