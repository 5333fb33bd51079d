#include "kernel/sweep/background.h"

#include "numerics/gaussian_grid.h"

namespace ebkernel {
namespace {

// The grid's step, in sds of the narrowest kernel that it will serve. Spreading
// takes at least a third of that kernel's variance, and the kernels then have a
// relative error of about 2e-7.
constexpr double kCompressionStep = 0.45;
constexpr double kLeastSpread = 1 / (3 * kCompressionStep * kCompressionStep);

// Sources are compressed only if they are this many times the grid's nodes.
constexpr double kLeastGain = 2;

// The length of a stretch of the background that is compressed at once, in s.
// The grid's margins are then a small part of it.
constexpr double kStretchLength = 64;

// A grid for the sources from `x_low` to `x_high`, to serve targets whose
// standard error is at least `s`.
class Compressor {
 public:
  Compressor(double x_low, double x_high, double s, double bandwidth,
             double reach)
      : origin_(x_low),
        step_(kCompressionStep * bandwidth * s),
        top_(square(s / step_)),
        reach_(reach),
        margin_(reach * std::sqrt(top_ + kLeastSpread)),
        nodes_((x_high - x_low) / step_ + 2 * margin_ + 2) {}

  bool pays_for(Index sources) const {
    return step_ > kLeastStep &&
           static_cast<double>(sources) > kLeastGain * nodes_;
  }

  // `source_at(k)` gives the sources as points, in order of s. The level L
  // rises in stages, by blurring the grid, so that each spread stays narrow.
  template <typename SourceAt>
  Points compress(Index count, SourceAt source_at, Context& context) const {
    constexpr double kMostStages = 128;
    const double stage = std::max(kLeastSpread, top_ / kMostStages);

    GaussianGrid grid(static_cast<Index>(nodes_), reach_);
    Gaussians batch;
    const double per_step = 1 / step_;
    double level = -1;
    const auto raise_level = [&](double new_level) {
      grid.spread(batch);
      if (level >= 0 && new_level > level) grid.blur(new_level - level);
      level = new_level;
    };

    for (Index k = 0; k < count; ++k) {
      if (k % kLightBlock == 0) context.poll();

      const Point source = source_at(k);
      const double variance = square(source.s * per_step);
      if (variance > level && level < top_) {
        const double stages_left = std::floor((top_ - variance) / stage);
        raise_level(top_ - stage * std::max(stages_left, 0.0));
      }

      batch.add(source.minus(origin_) * per_step + margin_,
                level + kLeastSpread - variance, source.weight);
      if (batch.full()) grid.spread(batch);
    }

    raise_level(top_);
    return nodes_of(grid);
  }

 private:
  Points nodes_of(const GaussianGrid& grid) const {
    const double s = std::sqrt(top_ + kLeastSpread) * step_;

    Points points;
    for (Index k = 0; k < grid.nodes(); ++k) {
      const double place = (static_cast<double>(k) - margin_) * step_;
      points.push_back(make_point(origin_, place, s, grid.values()[k]));
    }

    drop_weightless(points);
    return points;
  }

  // All but the first two are in grid steps.
  double origin_;
  double step_;
  double top_;  // the squared s of the targets
  double reach_;
  double margin_;
  double nodes_;
};

Point point_of(const Record& record, const Rows& sources) {
  return {record.x, 0, record.s, sources.weight_at(record.row)};
}

// Sorts the points from `first_new` on, and merges them with those before.
void merge_in(Points& points, Index first_new, Context& context) {
  const auto less = [](const Point& a, const Point& b) {
    return by_position(a, b);
  };

  const auto middle = points.begin() + static_cast<std::ptrdiff_t>(first_new);
  context.sort(middle, points.end(), less);
  std::inplace_merge(points.begin(), middle, points.end(), less);
}

}  // namespace

PointRange PointRange::within(double x_low, double x_high) const {
  const Point* from = std::partition_point(
      first, last, [=](const Point& point) { return point.x < x_low; });
  const Point* to = std::partition_point(
      from, last, [=](const Point& point) { return point.x <= x_high; });
  return {from, to};
}

// The large tiles hold nearly all the rows, so they are compressed in parallel.
Background::Background(const Rows& sources, const SourceIndex& index,
                       double bandwidth, double reach, double largest_s,
                       Context& context)
    : sources_(sources),
      index_(index),
      bandwidth_(bandwidth),
      reach_(reach),
      context_(context),
      compressed_(index.tiles().size()) {
  context.for_each(index.bands().size(), [&](Index number) {
    const Band& band = index.bands()[number];
    if (band.high > largest_s) return;

    for (Index k = band.first_tile; k < band.end_tile; ++k) {
      const Tile& tile = index.tiles()[k];
      const Compressor grid(tile.x_low, tile.x_high, band.high, bandwidth,
                            reach);
      if (!grid.pays_for(tile.size())) continue;

      const auto source_at = [&](Index i) {
        return point_of(tile.begin[i], sources);
      };
      compressed_[k] = grid.compress(tile.size(), source_at, context);
    }
  });
}

const Points& Background::below(const Band& band) {
  const std::vector<Band>& bands = index_.bands();
  const Index first_new = points_.size();
  while (next_band_ < bands.size() && bands[next_band_].low < band.low) {
    add_band(bands[next_band_++]);
  }

  merge_in(points_, first_new, context_);
  compress_crowded_stretches(band.low);
  return points_;
}

void Background::add_band(const Band& band) {
  for (Index k = band.first_tile; k < band.end_tile; ++k) {
    const Points nodes = std::move(compressed_[k]);
    points_.insert(points_.end(), nodes.begin(), nodes.end());
    if (!nodes.empty()) continue;

    const Tile& tile = index_.tiles()[k];
    for (const Record* record = tile.begin; record != tile.end; ++record) {
      points_.push_back(point_of(*record, sources_));
    }
  }
}

void Background::compress_crowded_stretches(double s) {
  const double length = kStretchLength * s * std::max(bandwidth_, 1.0);

  // The newest nodes have a larger s than this, and wait for a later band.
  const auto is_ready = [s](const Point& point) { return point.s <= s; };

  // The points that stay move to the front, in order.
  std::vector<Points> crowded;
  auto kept_end = points_.begin();
  for (auto first = points_.begin(); first != points_.end();) {
    auto end = first + 1;
    while (end != points_.end() && end->x - first->x <= length) ++end;

    const Compressor grid(first->x, (end - 1)->x, s, bandwidth_, reach_);
    const bool pays =
        grid.pays_for(static_cast<Index>(std::count_if(first, end, is_ready)));
    if (pays) crowded.emplace_back();

    for (; first != end; ++first) {
      if (pays && is_ready(*first)) {
        crowded.back().push_back(*first);
      } else {
        *kept_end++ = *first;
      }
    }
  }

  points_.erase(kept_end, points_.end());

  context_.for_each(crowded.size(), [&](Index k) {
    Points& stretch = crowded[k];
    const Compressor grid(stretch.front().x, stretch.back().x, s, bandwidth_,
                          reach_);
    context_.sort(stretch.begin(), stretch.end(), by_error);
    const auto source_at = [&](Index i) { return stretch[i]; };
    stretch = grid.compress(stretch.size(), source_at, context_);
  });

  const Index first_new = points_.size();
  for (const Points& nodes : crowded) {
    points_.insert(points_.end(), nodes.begin(), nodes.end());
  }
  merge_in(points_, first_new, context_);
}

}  // namespace ebkernel
