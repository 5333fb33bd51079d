#include "kernel/kernel_sweep.h"

#include <optional>

#include "kernel/tiles.h"
#include "numerics/gaussian_grid.h"

namespace ebkernel {
namespace {

// The grid's step in own-kernel sds. Spread and gather each get at least a
// third of that kernel's variance, which makes the relative error 2e-7.
constexpr double kStep = 0.45;
// Below this mass the fields' cut-off tails would show, and the sum is direct.
constexpr double kLeastMass = 1e-4;

struct Problem {
  const Rows& sources;
  const Tiles& tiles;
  double bandwidth;
  double reach;   // in sds of a kernel
  double widest;  // the widest kernel's sd, in units of the target's s

  std::vector<Tile> near(double low, double high, double radius,
                         double s) const {
    return tiles.near(low - radius, high + radius,
                      1.001 * s * std::sqrt(1 + square(bandwidth)));
  }
};

// The fields for one tile of targets. For a target with error s, a source k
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
        step_(step_for(problem, tile)),
        margin_(radius / step_),
        precise_(nodes, problem.reach),
        vague_(nodes, problem.reach) {
    for (const Tile& source : sources) {
      cursors_.push_back({source.begin, source.begin, source.end});
    }
  }

  // Targets must come in order of s.
  KernelSums at(double x, const Kernel& kernel, Context& context) {
    const double s = kernel.s() / step_;
    if (square(s) > strip_end_) raise_level(square(s));
    for (Cursor& cursor : cursors_) advance(cursor, kernel, context);
    std::array<double, 3> sums =
        precise_.gather(position(x), (1 + h2_) * square(s) - level_);
    if (vague_count_ > 0) {
      const std::array<double, 3> more =
          vague_.gather(position(x), kVagueGather);
      for (Index k = 0; k < sums.size(); ++k) sums[k] += more[k];
    }
    return {sums[0] * s * problem_.bandwidth * std::exp(kLogRootTwoPi),
            s * sums[1] / sums[0], s * s * sums[2] / sums[0]};
  }

 private:
  // Half the variance of the tile's narrowest kernel.
  static constexpr double kVagueGather = 0.5 / (kStep * kStep);

  // Sources before `precise` are in precise_; from there to `vague`, in vague_.
  struct Cursor {
    const Record* precise;
    const Record* vague;
    const Record* end;
  };

  double position(double x) const { return (x - origin_) / step_ + margin_; }

  void raise_level(double variance) {
    const double level = variance * (1 + 2 * h2_ / 3);
    if (level_ > 0) precise_.blur(level - level_);
    level_ = level;
    strip_end_ = variance * (1 + h2_ / 3);
  }

  void spread_vague(const Record& source, double sign) {
    vague_.spread(position(source.x),
                  h2_ * square(source.s / step_) - kVagueGather,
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
      precise_.spread(position(source.x), level_ - square(source.s / step_),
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
  double step_;
  double margin_;
  GaussianGrid precise_;
  GaussianGrid vague_;
  std::vector<Cursor> cursors_;
  double level_ = 0;
  double strip_end_ = 0;
  Index vague_count_ = 0;
  Index moves_ = 0;
};

DirectSum sum_within(const Problem& problem, const std::vector<Tile>& sources,
                     double x, const Kernel& kernel, double radius) {
  DirectSum sum(kernel);
  for (const Tile& tile : sources) {
    for (const Record* source = tile.begin;
         source != tile.end && kernel.admits(source->s); ++source) {
      if (std::fabs(source->x - x) <= radius) {
        sum.add(source->x - x, source->s,
                problem.sources.weight_at(source->row));
      }
    }
  }
  return sum;
}

// For a new observation away from the data: widens the search until no source
// outside it could count.
KernelSums remote_sums(const Problem& problem, double x, const Kernel& kernel) {
  const double sd = problem.widest * kernel.s();
  double radius = 2 * problem.reach * sd;
  while (true) {
    const DirectSum sum = sum_within(
        problem, problem.near(x, x, radius, kernel.s()), x, kernel, radius);
    const double needed = sum.reach() * sd;
    if (needed <= radius) return sum.sums();
    radius = needed < kInf ? needed : 16 * radius;
  }
}

// Compares rough costs, in nanoseconds, of the sweep and of direct sums.
bool sweep_pays(const Problem& problem, const Tile& tile, double nodes,
                const std::vector<Tile>& sources) {
  double count = 0;
  for (const Tile& source : sources)
    count += static_cast<double>(source.size());
  const double targets = static_cast<double>(tile.size());
  const double strips = 1 + 2 * std::log((tile.end - 1)->s / tile.begin->s) /
                                std::log1p(square(problem.bandwidth) / 3);
  const double window = problem.widest / problem.bandwidth * 40;
  const double sweep = (count + targets) * (100 + window) +
                       std::min(strips, targets) * nodes * 20;
  return nodes < 1e7 && sweep < 4 * targets * count;
}

void solve_tile(const Problem& problem, const Tile& tile, const Rows& targets,
                Context& context, const SumsSink& sink) {
  const double s_high = (tile.end - 1)->s;
  const double radius = problem.reach * problem.widest * s_high;
  const std::vector<Tile> sources =
      problem.near(tile.x_low, tile.x_high, radius, s_high);
  const double nodes =
      (tile.x_high - tile.x_low + 2 * radius) / Sweep::step_for(problem, tile);
  std::optional<Sweep> sweep;
  if (sweep_pays(problem, tile, nodes, sources)) {
    sweep.emplace(problem, tile, radius, static_cast<Index>(nodes) + 2,
                  sources);
  }
  for (const Record* target = tile.begin; target != tile.end; ++target) {
    if (!sweep || (target - tile.begin) % 1024 == 0) context.poll();
    const Kernel kernel(problem.bandwidth, target->s);
    KernelSums sums =
        sweep ? sweep->at(target->x, kernel, context)
              : sum_within(problem, sources, target->x, kernel, radius).sums();
    if (!(sums.mass > kLeastMass)) {
      context.poll();
      sums = remote_sums(problem, target->x, kernel);
    }
    const bool borrowed = target->s == problem.sources.s_low;
    sink(target->row,
         borrowed ? kernel.in_units_of(targets.s_at(target->row), sums) : sums);
  }
}

}  // namespace

void sweep_sums(const Rows& sources, const Rows& targets, double bandwidth,
                Context& context, const SumsSink& sink) {
  const double widest =
      std::sqrt(1 + square(bandwidth)) * std::max(1.0, bandwidth);
  const auto filed_s = [&](double s) {
    return s >= sources.s_low
               ? s
               : Kernel(bandwidth, s).or_nearest(sources.s_low).s();
  };
  const Tiles tiles(sources, 64 * widest, filed_s, context);
  std::optional<Tiles> others;
  if (targets.x != sources.x || targets.s != sources.s) {
    others.emplace(targets, 64 * widest, filed_s, context);
  }
  double weight = 0;
  for (Index i = 0; i < sources.size; ++i) {
    if (sources.used(i)) weight += sources.weight_at(i);
  }
  const Problem problem{sources, tiles, bandwidth, gaussian_reach(weight),
                        widest};
  const std::vector<Tile>& work = (others ? *others : tiles).all();
  context.for_each(work.size(), [&](Index k) {
    solve_tile(problem, work[k], targets, context, sink);
  });
}

}  // namespace ebkernel
