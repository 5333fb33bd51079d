#include "kernel/kernel_sweep.h"

#include <numeric>
#include <optional>

#include "kernel/plain_rule.h"
#include "kernel/sweep_grids.h"

namespace ebkernel {
namespace {

// Below this mass the grids' cut-off tails would show. Such targets are tried
// again with Gaussians that reach further, and at last summed directly.
constexpr double kLeastMass = 1e-4;
constexpr std::array<double, 2> kFurtherReaches{15, 30};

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
    const CompressedSources* fewer = problem.compressed_for(source, tile);
    count += static_cast<double>(source.size());
    spreads +=
        static_cast<double>(fewer ? fewer->weights.size() : source.size());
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
    sink.take(target.row, borrowed
                              ? Kernel(problem.bandwidth, target.s)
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
    if (reach > problem.reach) further.compressed = nullptr;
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
  const SourceIndex tiles(sources, 64 * widest, sources.s_low, bandwidth,
                          context);
  std::optional<SourceIndex> others;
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
  std::vector<CompressedSources> compressed(tiles.all().size());
  context.for_each(compressed.size(), [&](Index k) {
    if (2 * tiles.all()[k].unit <= targets.s_high)
      compressed[k] =
          CompressedSources(tiles.all()[k], sources, bandwidth, reach, context);
  });
  const Problem problem{sources, tiles,  compressed.data(), bandwidth, reach,
                        widest,  enough, sink.column};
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
