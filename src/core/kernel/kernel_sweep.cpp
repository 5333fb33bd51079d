#include "kernel/kernel_sweep.h"

#include <numeric>
#include <optional>

#include "kernel/digest.h"
#include "numerics/gaussian_grid.h"

namespace ebkernel {
namespace {

// Below this mass the grids' cut-off tails would show. Such targets are tried
// again with Gaussians that reach further, and at last summed directly.
constexpr double kLeastMass = 1e-4;
constexpr std::array<double, 2> kFurtherReaches{15, 30};

// Targets that a sweep solves in one go.
constexpr Index kBatch = 64;

struct Problem {
  const Rows& sources;
  const Tiles& tiles;
  const Digest* digests;  // for each tile, or null where they do not reach
  double bandwidth;
  double reach;   // in sds of a kernel
  double widest;  // the widest kernel's sd, in units of the target's s
  double enough;  // the size of score beyond which only its sign matters

  const Digest* digest_of(const Tile& source, const Tile& target) const {
    const bool serves = digests && source.unit < target.unit &&
                        !digests[source.number].weights.empty();
    return serves ? digests + source.number : nullptr;
  }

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
        per_step_(1 / step_for(problem, tile)),
        margin_(radius * per_step_),
        precise_(nodes, problem.reach),
        vague_(nodes, problem.reach),
        queue_(precise_) {
    raise_level(scaled_variance(tile.begin->s));
    for (const Tile& source : sources) {
      if (const Digest* digest = problem.digest_of(source, tile)) {
        admit(*digest);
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
      const Kernel kernel(problem_.bandwidth, targets[k].s);
      const double variance = scaled_variance(kernel.s());
      if (variance > strip_end_) raise_level(variance);
      for (Cursor& cursor : cursors_) {
        if (cursor.precise != cursor.end) advance(cursor, kernel, context);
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

  void admit(const Digest& digest) {
    const double ratio = digest.step * per_step_;
    const double first = position(digest.origin) - digest.margin * ratio;
    for (Index k = 0; k < digest.weights.size(); ++k) {
      queue_.spread(precise_, first + static_cast<double>(k) * ratio,
                    level_ - scaled_variance(digest.s), digest.weights[k]);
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

// The sign of the score if the data lie so far to one side that it is `enough`;
// else 0.
double certain_side(const Problem& problem, double x, const Kernel& kernel) {
  const double sd = problem.widest * kernel.s();
  const double clear = problem.enough * problem.widest * sd;
  if (!(clear < kInf)) return 0;
  for (double radius = clear;; radius *= 16) {
    // Some source lies within `within`, and none on a side is nearer than its
    // gap.
    double within = kInf;
    std::array<double, 2> gaps{radius, radius};
    for (const Tile& tile : problem.near(x, x, radius, kernel.s())) {
      if (!kernel.admits(tile.begin->s)) continue;
      double& gap = gaps[tile.x_low > x ? 1 : 0];
      gap = std::min(gap, std::max(tile.x_low - x, x - tile.x_high));
      within = std::min(within, std::fabs(tile.begin->x - x));
    }
    if (std::min(gaps[0], gaps[1]) < clear) return 0;
    // Beyond this distance a source cannot count beside that one.
    const double beaten = (within / (problem.bandwidth * kernel.s()) + 13) * sd;
    if (std::max(gaps[0], gaps[1]) > beaten) return gaps[1] < gaps[0] ? 1 : -1;
    if (std::max(gaps[0], gaps[1]) < radius || radius == kInf) return 0;
  }
}

// Compares rough costs, in nanoseconds, of the sweep and of direct sums.
bool sweep_pays(const Problem& problem, const Tile& tile, double nodes,
                const std::vector<Tile>& sources) {
  double count = 0;
  double spreads = 0;
  for (const Tile& source : sources) {
    const Digest* digest = problem.digest_of(source, tile);
    count += static_cast<double>(source.size());
    spreads +=
        static_cast<double>(digest ? digest->weights.size() : source.size());
  }
  const double targets = static_cast<double>(tile.size());
  const double strips = 1 + 2 * std::log((tile.end - 1)->s / tile.begin->s) /
                                std::log1p(square(problem.bandwidth) / 3);
  const double window = problem.reach * problem.widest / problem.bandwidth;
  const double sweep = (spreads + targets) * (20 + window) +
                       std::min(strips, targets) * nodes * 20;
  return nodes < 1e7 && Sweep::step_for(problem, tile) > 1e-305 &&
         sweep < 4 * targets * count;
}

// Calls `finish` with the sums of each target that has at least `least_mass`,
// and returns the others.
template <typename Finish>
std::vector<Record> solve_within(const Problem& problem, const Tile& tile,
                                 double least_mass, Context& context,
                                 const Finish& finish) {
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
  std::vector<Record> left;
  std::array<KernelSums, kBatch> sums{};
  for (Index first = 0; first < tile.size(); first += kBatch) {
    const Record* targets = tile.begin + first;
    const Index count = std::min(kBatch, tile.size() - first);
    if (sweep) sweep->solve(targets, count, context, sums.data());
    for (Index k = 0; k < count; ++k) {
      if (!sweep || (first + k) % 1024 == 0) context.poll();
      if (!sweep)
        sums[k] = sum_within(problem, sources, targets[k].x,
                             Kernel(problem.bandwidth, targets[k].s), radius)
                      .sums();
      if (sums[k].mass > least_mass) {
        finish(targets[k], sums[k]);
      } else {
        left.push_back(targets[k]);
      }
    }
  }
  return left;
}

void solve_tile(const Problem& problem, const Tile& tile, const Rows& targets,
                bool own, Context& context, const SumsSink& sink) {
  const auto finish = [&](const Record& target, const KernelSums& sums) {
    const bool borrowed = target.s == problem.sources.s_low;
    sink(target.row, borrowed ? Kernel(problem.bandwidth, target.s)
                                    .in_units_of(targets.s_at(target.row), sums)
                              : sums);
  };
  std::vector<Record> left;
  if (own) left = solve_within(problem, tile, kLeastMass, context, finish);
  for (const Record* target = tile.begin; target != tile.end && !own;
       ++target) {
    if ((target - tile.begin) % 1024 == 0) context.poll();
    const bool alike = target->s > problem.sources.s_low;
    const double side = alike
                            ? certain_side(problem, target->x,
                                           Kernel(problem.bandwidth, target->s))
                            : 0.0;
    if (side == 0) left.push_back(*target);
    if (side != 0) finish(*target, {0, 2 * side * problem.enough, 0});
  }
  for (const double reach :
       {problem.reach, kFurtherReaches[0], kFurtherReaches[1]}) {
    if (left.empty()) return;
    Problem further = problem;
    further.reach = reach;
    if (reach > problem.reach) further.digests = nullptr;
    const Tile rest{left.data(), left.data() + left.size(), tile.x_low,
                    tile.x_high, tile.unit};
    left = solve_within(
        further, rest,
        kLeastMass * std::exp((square(problem.reach) - square(reach)) / 2),
        context, finish);
  }
  for (const Record& target : left) {
    context.poll();
    finish(target,
           remote_sums(problem, target.x, Kernel(problem.bandwidth, target.s)));
  }
}

}  // namespace

void sweep_sums(const Rows& sources, const Rows& targets, double bandwidth,
                double enough, Context& context, const SumsSink& sink) {
  const double widest =
      std::sqrt(1 + square(bandwidth)) * std::max(1.0, bandwidth);
  const Tiles tiles(sources, 64 * widest, sources.s_low, bandwidth, context);
  std::optional<Tiles> others;
  if (targets.x != sources.x || targets.s != sources.s) {
    others.emplace(targets, 64 * widest, sources.s_low, bandwidth, context);
  }
  double weight = 0;
  for (const Tile& tile : tiles.all())
    weight += static_cast<double>(tile.size());
  if (sources.weight)
    weight =
        std::accumulate(sources.weight, sources.weight + sources.size, 0.0);
  // A row's own kernel gives it a mass of 1, beside which less is lost.
  const double reach =
      gaussian_reach(others || weight < 1e5 ? weight : weight / 1000);
  std::vector<Digest> digests(tiles.all().size());
  context.for_each(digests.size(), [&](Index k) {
    if (2 * tiles.all()[k].unit <= targets.s_high)
      digests[k] = Digest(tiles.all()[k], sources, bandwidth, reach, context);
  });
  const Problem problem{sources, tiles,  digests.data(), bandwidth,
                        reach,   widest, enough};
  // The largest go first, so that the threads end together.
  std::vector<Tile> work = (others ? *others : tiles).all();
  std::stable_sort(work.begin(), work.end(), [](const Tile& a, const Tile& b) {
    return a.size() > b.size();
  });
  context.for_each(work.size(), [&](Index k) {
    solve_tile(problem, work[k], targets, !others, context, sink);
  });
}

}  // namespace ebkernel
