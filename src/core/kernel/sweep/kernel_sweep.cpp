#include "kernel/sweep/kernel_sweep.h"

#include <deque>
#include <optional>

#include "kernel/sweep/tile_solver.h"

namespace ebkernel {
namespace {

// In sds of the widest kernel. A tile's margins are then a small part of it.
constexpr double kTileWidth = 64;

// The bands' backgrounds are held together only up to this many points.
constexpr Index kMostHeldPoints = Index{1} << 17;

// The fine grid gives each kernel a relative error of about 1e-9. The fitted
// rows of a long table use a coarser one, which leaves 5e-7, and shorter tails:
// each has a mass of at least 1 from its own kernel, beside which less is lost.
// Their estimates are then within 1e-4 s (docs/accuracy.md).
Resolution resolution_for(double total_weight, bool fitted) {
  constexpr double kFineStep = 0.45;
  constexpr double kCoarseStep = 0.56;
  constexpr double kLongTable = 1e5;
  constexpr double kTailDiscount = 1e4;

  if (fitted && total_weight >= kLongTable) {
    return {kCoarseStep, gaussian_reach(total_weight / kTailDiscount)};
  }
  return {kFineStep, gaussian_reach(total_weight)};
}

double weight_of(const Rows& sources, const SourceIndex& index) {
  double weight = 0;
  if (sources.weight) {
    for (Index i = 0; i < sources.size; ++i) weight += sources.weight[i];
  } else {
    for (const Tile& tile : index.tiles()) {
      weight += static_cast<double>(tile.size());
    }
  }
  return weight;
}

// The tiles of several bands, which the threads then solve together.
class TileQueue {
 public:
  void add(const Band& band, const SourceIndex& targets,
           const Points& background) {
    backgrounds_.push_back(background);
    held_points_ += background.size();
    for (Index k = band.first_tile; k < band.end_tile; ++k) {
      tasks_.push_back({&targets.tiles()[k], &backgrounds_.back()});
    }
  }

  bool full() const { return held_points_ > kMostHeldPoints; }

  void solve(const TileSolver& solver, bool fitted, Context& context) {
    // The largest go first, so that the threads finish together.
    std::stable_sort(tasks_.begin(), tasks_.end(),
                     [](const Task& a, const Task& b) {
                       return a.tile->size() > b.tile->size();
                     });
    context.for_each(tasks_.size(), [&](Index k) {
      solver.solve(*tasks_[k].tile, *tasks_[k].background, fitted);
    });

    tasks_.clear();
    backgrounds_.clear();
    held_points_ = 0;
  }

 private:
  struct Task {
    const Tile* tile;
    const Points* background;
  };

  std::vector<Task> tasks_;
  std::deque<Points> backgrounds_;
  Index held_points_ = 0;
};

}  // namespace

void sweep_sums(const Rows& sources, const Rows& targets, double bandwidth,
                Context& context, const SumsSink& sink) {
  const double width = kTileWidth * widest_kernel(bandwidth);
  const SourceIndex source_index(sources, width, sources.s_low, bandwidth,
                                 context);

  const bool fitted = targets.x == sources.x && targets.s == sources.s;
  std::optional<SourceIndex> new_rows;
  if (!fitted) {
    new_rows.emplace(targets, width, sources.s_low, bandwidth, context);
  }

  const SourceIndex& target_index = new_rows ? *new_rows : source_index;

  const Resolution resolution =
      resolution_for(weight_of(sources, source_index), fitted);
  const TileSolver solver(sources, source_index, targets, bandwidth, resolution,
                          sink, context);
  Background background(sources, source_index, bandwidth, resolution.reach,
                        targets.s_high, context);

  TileQueue queue;
  for (const Band& band : target_index.bands()) {
    queue.add(band, target_index, background.below(band));
    if (queue.full()) queue.solve(solver, fitted, context);
  }
  queue.solve(solver, fitted, context);
}

}  // namespace ebkernel
