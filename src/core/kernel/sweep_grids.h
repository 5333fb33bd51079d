// The running grids of kernel_sweep.h, and what all the tiles' sweeps share.
#pragma once

#include <array>
#include <vector>

#include "kernel/compressed_sources.h"
#include "numerics/gaussian_grid.h"

namespace ebkernel {

// Targets that a sweep solves in one go.
constexpr Index kBatch = 64;

struct Problem {
  const Rows& sources;
  const SourceIndex& tiles;
  const CompressedSources*
      compressed;  // for each tile, or null where they do not reach
  double bandwidth;
  double reach;   // in sds of a kernel
  double widest;  // the widest kernel's sd, in units of the target's s
  double enough;  // the size of score beyond which only its sign matters
  const double* results;  // SumsSink::column

  const CompressedSources* compressed_for(const Tile& source,
                                          const Tile& target) const {
    const bool serves = compressed && source.unit < target.unit &&
                        !compressed[source.number].weights.empty();
    return serves ? compressed + source.number : nullptr;
  }

  std::vector<Tile> near(double low, double high, double radius,
                         double s) const {
    return tiles.near(low - radius, high + radius,
                      1.001 * s * std::sqrt(1 + square(bandwidth)));
  }
};

// The grids for one tile of targets. For a target with error s, a source k
// with s_k <= s has kernel variance (level - s_k^2) + (v s^2 - level): it sits
// in `precise_`, spread by the first part. One with s < s_k < s sqrt(v) has
// variance h^2 s_k^2 whatever s is: it sits in `vague_` until s passes s_k.
class Sweep {
 public:
  static double step_for(const Problem& problem, const Tile& tile) {
    return kStep * problem.bandwidth * tile.unit;
  }

  Sweep(const Problem& problem, const Tile& tile, double radius, Index nodes,
        const std::vector<Tile>& sources)
      : problem_(problem),
        h2_(square(problem.bandwidth)),
        origin_(tile.x_low),
        per_step_(1 / step_for(problem, tile)),
        margin_(radius * per_step_),
        precise_(nodes, problem.reach),
        vague_(nodes, problem.reach),
        queue_(precise_) {
    raise_level(scaled_variance(tile.begin->s));
    for (const Tile& source : sources) {
      if (const CompressedSources* fewer =
              problem.compressed_for(source, tile)) {
        admit(*fewer);
      } else {
        cursors_.push_back({source.begin, source.begin, source.end});
      }
    }
  }

  // Targets must come in order of s.
  void solve(const Record* targets, Index count, Context& context,
             KernelSums* out) {
    std::array<std::array<double, 3>, kBatch> sums{};
    for (Index k = 0; k < count; ++k) {
      __builtin_prefetch(problem_.results + targets[k].row);
      const Kernel kernel(problem_.bandwidth, targets[k].s);
      const double variance = scaled_variance(kernel.s());
      if (variance > strip_end_) raise_level(variance);
      for (Cursor& cursor : cursors_) {
        if (!cursor.rests(kernel)) advance(cursor, kernel, context);
      }
      const double place = position(targets[k].x);
      queue_.gather(precise_, place, (1 + h2_) * variance - level_, sums[k]);
      if (vague_count_ > 0) queue_.gather(vague_, place, kVagueGather, sums[k]);
    }
    queue_.flush();
    for (Index k = 0; k < count; ++k) {
      const double s = targets[k].s * per_step_;
      const double ratio = s / sums[k][0];
      out[k] = {sums[k][0] * s * problem_.bandwidth * 2.5066282746310002,
                ratio * sums[k][1], ratio * s * sums[k][2]};
    }
  }

 private:
  // Half the variance of the tile's narrowest kernel.
  static constexpr double kVagueGather = 0.5 / (kStep * kStep);

  // Sources before `precise` are in precise_; from there to `vague`, in vague_.
  struct Cursor {
    const Record* precise;
    const Record* vague;
    const Record* end;

    bool rests(const Kernel& kernel) const {
      return (precise == end || precise->s > kernel.s()) &&
             (vague == end || !kernel.admits(vague->s));
    }
  };

  double position(double x) const {
    return (x - origin_) * per_step_ + margin_;
  }
  double scaled_variance(double s) const { return square(s * per_step_); }

  void raise_level(double variance) {
    const double level = variance * (1 + 2 * h2_ / 3);
    queue_.flush();
    if (level_ > 0) precise_.blur(level - level_);
    level_ = level;
    strip_end_ = variance * (1 + h2_ / 3);
  }

  void admit(const CompressedSources& sources) {
    const double ratio = sources.step * per_step_;
    const double first = position(sources.origin) - sources.margin * ratio;
    for (Index k = 0; k < sources.weights.size(); ++k) {
      queue_.spread(precise_, first + static_cast<double>(k) * ratio,
                    level_ - scaled_variance(sources.s), sources.weights[k]);
    }
  }

  void spread_vague(const Record& source, double sign) {
    queue_.spread(vague_, position(source.x),
                  h2_ * scaled_variance(source.s) - kVagueGather,
                  sign * problem_.sources.weight_at(source.row));
  }

  void advance(Cursor& cursor, const Kernel& kernel, Context& context) {
    for (; cursor.precise != cursor.end && cursor.precise->s <= kernel.s();
         ++cursor.precise) {
      if (++moves_ % kLightBlock == 0) context.poll();
      const Record& source = *cursor.precise;
      if (cursor.precise < cursor.vague) {
        spread_vague(source, -1);
        --vague_count_;
      }
      queue_.spread(precise_, position(source.x),
                    level_ - scaled_variance(source.s),
                    problem_.sources.weight_at(source.row));
    }
    cursor.vague = std::max(cursor.vague, cursor.precise);

    for (; cursor.vague != cursor.end && kernel.admits(cursor.vague->s);
         ++cursor.vague) {
      if (++moves_ % kLightBlock == 0) context.poll();
      spread_vague(*cursor.vague, 1);
      ++vague_count_;
    }
  }

  const Problem& problem_;
  double h2_;
  double origin_;
  double per_step_;
  double margin_;
  GaussianGrid precise_;
  GaussianGrid vague_;
  GridQueue queue_;
  std::vector<Cursor> cursors_;
  double level_ = 0;
  double strip_end_ = 0;
  Index vague_count_ = 0;
  Index moves_ = 0;
};

}  // namespace ebkernel
