#include "kernel/sweep/tile_solver.h"

#include "kernel/sweep/sweep_lanes.h"

namespace ebkernel {
namespace {

// Below this mass, the tails that were cut off would affect the score. Such a
// target is tried again with these longer reaches, and at last summed directly.
constexpr double kLeastMass = 1e-4;
constexpr std::array<double, 2> kLongerReaches{15, 30};

// A search for sources that finds none widens by this factor.
constexpr double kWidening = 16;

// Compares rough costs, in nanoseconds, of a sweep and of direct sums.
bool sweep_pays(const SweepTask& task) {
  constexpr double kWalkSetUp = 20;
  constexpr double kBlurOfNode = 20;
  constexpr double kDirectTerm = 4;
  constexpr double kMostNodes = 1e7;

  const Tile& tile = task.targets;
  const auto targets = static_cast<double>(tile.size());
  auto sources = static_cast<double>(task.neighbours.background.size());
  for (const Tile& other : task.neighbours.tiles) {
    sources += static_cast<double>(other.size());
  }

  const double log_range = std::log((tile.end - 1)->s / tile.begin->s);
  const double levels =
      1 + 2 * log_range / std::log1p(square(task.bandwidth) / 5);
  const double walk_length = task.margin / task.step() / 2;

  const double walks = (sources + targets) * (kWalkSetUp + walk_length);
  const double blurs = std::min(levels, targets) * task.nodes() * kBlurOfNode;
  return task.nodes() < kMostNodes && task.step() > kLeastStep &&
         walks + blurs < kDirectTerm * targets * sources;
}

// Some of a tile's targets, as a tile of their own.
Tile part_of(const Tile& tile, std::vector<Record>& records) {
  return {records.data(), records.data() + records.size(), tile.x_low,
          tile.x_high, tile.band_low};
}

}  // namespace

TileSolver::TileSolver(const Rows& sources, const SourceIndex& index,
                       const Rows& targets, double bandwidth,
                       Resolution resolution, const SumsSink& sink,
                       Context& context)
    : sources_(sources),
      index_(index),
      targets_(targets),
      bandwidth_(bandwidth),
      widest_(widest_kernel(bandwidth)),
      resolution_(resolution),
      sink_(sink),
      context_(context) {}

void TileSolver::solve(const Tile& tile, const Points& background,
                       bool fitted) const {
  Records left;
  if (fitted) {
    left = solve_within(tile, &background, resolution_);
  } else {
    left = without_truncated(tile);
    left = solve_within(part_of(tile, left), &background, resolution_);
  }

  // The background's own tails are cut off, so these need the rows themselves.
  for (const double reach : kLongerReaches) {
    left =
        solve_within(part_of(tile, left), nullptr, {resolution_.step, reach});
  }

  for (const Record& target : left) {
    context_.poll();
    finish(target, remote_sums(target));
  }
}

// The tiles within `radius`, from `least_s` up to what `target_s` admits.
std::vector<Tile> TileSolver::tiles_near(double x_low, double x_high,
                                         double radius, double least_s,
                                         double target_s) const {
  constexpr double kRoundingSlack = 1.001;
  const double largest_s = target_s * std::sqrt(1 + square(bandwidth_));
  return index_.near(x_low - radius, x_high + radius, least_s,
                     kRoundingSlack * largest_s);
}

DirectSum TileSolver::sum_directly(const Neighbours& neighbours,
                                   const Record& target, double radius) const {
  const Kernel kernel(bandwidth_, target.s);
  DirectSum sum(kernel);

  for (const Tile& tile : neighbours.tiles) {
    for (const Record* source = tile.begin;
         source != tile.end && kernel.admits(source->s); ++source) {
      const double gap = source->x - target.x;
      if (std::fabs(gap) > radius) continue;
      sum.add(gap, kernel.variance(source->s), sources_.weight_at(source->row));
    }
  }

  for (const Point& point :
       neighbours.background.within(target.x - radius, target.x + radius)) {
    sum.add(point.minus(target.x), kernel.precise_variance(point.s),
            point.weight);
  }
  return sum;
}

// Finishes the targets whose mass is large enough for this reach, and returns
// the others. Without a `background`, the lower bands' own rows are used.
TileSolver::Records TileSolver::solve_within(const Tile& tile,
                                             const Points* background,
                                             Resolution resolution) const {
  if (tile.size() == 0) return {};

  const double reach = resolution.reach;
  const double largest_s = (tile.end - 1)->s;
  const double radius = reach * widest_ * largest_s;
  Neighbours neighbours;
  neighbours.tiles = tiles_near(tile.x_low, tile.x_high, radius,
                                background ? tile.band_low : 0.0, largest_s);
  if (background) {
    const Point* first = background->data();
    neighbours.background =
        PointRange{first, first + background->size()}.within(
            tile.x_low - radius, tile.x_high + radius);
  }

  const double least_mass =
      kLeastMass * std::exp((square(resolution_.reach) - square(reach)) / 2);
  Records left;
  const auto take = [&](const Record* targets, const KernelSums* sums,
                        Index count) {
    for (Index k = 0; k < count; ++k) {
      if (sums[k].mass > least_mass) {
        finish(targets[k], sums[k]);
      } else {
        left.push_back(targets[k]);
      }
    }
  };

  const SweepTask task{tile,       neighbours, sources_, sink_,
                       bandwidth_, resolution, radius};
  if (sweep_pays(task)) {
    EBKERNEL_FASTEST(run_sweep)(task, context_, take);
    return left;
  }

  for (const Record* target = tile.begin; target != tile.end; ++target) {
    context_.poll();
    const KernelSums sums = sum_directly(neighbours, *target, radius).sums();
    take(target, &sums, 1);
  }
  return left;
}

// Finishes the targets whose score is sure to be truncated, and returns the
// others.
TileSolver::Records TileSolver::without_truncated(const Tile& tile) const {
  Records left;
  for (Index k = 0; k < tile.size(); ++k) {
    if (k % kHeavyBlock == 0) context_.poll();

    const Record& target = tile.begin[k];
    const double sign = certain_sign(target);
    if (sign == 0) {
      left.push_back(target);
    } else {
      finish(target, {0, 2 * sign * sink_.largest_score, 0});
    }
  }
  return left;
}

// If every source that matters lies far to one side of the target, its score is
// beyond the sink's largest. Returns the sign of that score, or else 0.
double TileSolver::certain_sign(const Record& target) const {
  // A kernel that is this many more sds away than another is negligible.
  constexpr double kNegligibleSds = 13;

  const Kernel kernel(bandwidth_, target.s);
  const double x = target.x;
  const double widest_sd = widest_ * target.s;
  const double least_gap = sink_.largest_score * widest_ * widest_sd;
  if (!(least_gap < kInf) || target.s <= sources_.s_low) return 0;

  for (double radius = least_gap;; radius *= kWidening) {
    // No source is nearer than the gap on its side, and one is at `some_gap`.
    double gap_below = radius;
    double gap_above = radius;
    double some_gap = kInf;
    for (const Tile& tile : tiles_near(x, x, radius, 0, target.s)) {
      if (!kernel.admits(tile.begin->s)) continue;
      if (tile.x_low > x) {
        gap_above = std::min(gap_above, tile.x_low - x);
      } else {
        gap_below = std::min(gap_below, x - tile.x_high);
      }
      some_gap = std::min(some_gap, std::fabs(tile.begin->x - x));
    }

    if (std::min(gap_below, gap_above) < least_gap) return 0;

    const double most_sds = some_gap / (bandwidth_ * target.s);
    const double wider_gap = std::max(gap_below, gap_above);
    if (wider_gap > (most_sds + kNegligibleSds) * widest_sd) {
      return gap_above < gap_below ? 1 : -1;
    }
    if (wider_gap < radius || radius == kInf) return 0;
  }
}

// Widens the search until every source outside it is negligible.
KernelSums TileSolver::remote_sums(const Record& target) const {
  const double widest_sd = widest_ * target.s;
  double radius = 2 * resolution_.reach * widest_sd;

  while (true) {
    const Neighbours neighbours{
        {}, tiles_near(target.x, target.x, radius, 0, target.s)};
    const DirectSum sum = sum_directly(neighbours, target, radius);

    const double needed = sum.reach() * widest_sd;
    if (needed <= radius) return sum.sums();
    radius = needed < kInf ? needed : kWidening * radius;
  }
}

// A target that admits no source was filed under the least s of the sources.
// Its sums are converted back to the unit of its own s.
void TileSolver::finish(const Record& target, const KernelSums& sums) const {
  if (target.s == sources_.s_low) {
    sink_.take(target.row, sums.rescaled(targets_.s_at(target.row) / target.s));
  } else {
    sink_.take(target.row, sums);
  }
}

}  // namespace ebkernel
