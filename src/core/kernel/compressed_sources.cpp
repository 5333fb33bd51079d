#include "kernel/compressed_sources.h"

#include "numerics/gaussian_grid.h"

namespace ebkernel {

// A source's kernel variance falls by its s^2. So spreading it with variance
// level - s^2 makes it one with s^2 = level. The level rises a strip at a time,
// which keeps each spread narrow.
CompressedSources::CompressedSources(const Tile& tile, const Rows& sources,
                                     double bandwidth, double reach,
                                     Context& context)
    : origin(tile.x_low), step(kStep * bandwidth * 2 * tile.unit) {
  constexpr double kLeast = 1 / (3 * kStep * kStep);
  const double top = square(2 * tile.unit / step);
  margin = reach * std::sqrt(top + kLeast);
  const double nodes = (tile.x_high - tile.x_low) / step + 2 * margin + 2;
  if (!(static_cast<double>(tile.size()) > 20 * nodes)) return;
  GaussianGrid grid(static_cast<Index>(nodes), reach);
  GridQueue queue(grid);
  const double strip = std::max(kLeast, top / 128);
  const Record* source = tile.begin;
  for (int k = static_cast<int>(top / strip); k >= 0; --k) {
    if (source != tile.begin) grid.blur(strip);
    for (const double end = top - k * strip;
         source != tile.end && square(source->s / step) <= end; ++source) {
      if ((source - tile.begin) % 65536 == 0) context.poll();
      queue.spread(grid, (source->x - origin) / step + margin,
                   end + kLeast - square(source->s / step),
                   sources.weight_at(source->row));
    }
    queue.flush();
  }
  weights = grid.values();
  s = std::sqrt(top + kLeast) * step;
}

}  // namespace ebkernel
