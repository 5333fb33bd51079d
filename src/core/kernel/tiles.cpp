#include "kernel/tiles.h"

#include <numeric>
#include <utility>

#include "base/pages.h"

namespace ebkernel {
namespace {

constexpr Index kOctaves = 2048;

Index octave(double s) { return static_cast<Index>(to_bits(s) >> 52); }

}  // namespace

Tiles::Tiles(const Rows& rows, double width,
             const std::function<double(double)>& filed_s, Context& context) {
  std::vector<Index> starts(kOctaves + 1);
  const auto each_row = [&](const auto& visit) {
    for (Index i = 0; i < rows.size; ++i) {
      if (i % kLightBlock == 0) context.poll();
      if (rows.used(i)) visit(Record{rows.x[i], filed_s(rows.s_at(i)), i});
    }
  };
  each_row([&](const Record& record) { ++starts[octave(record.s) + 1]; });
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  records_.reset(new Record[starts.back()]);
  prefer_large_pages(records_.get(), starts.back() * sizeof(Record));
  std::vector<Index> next = starts;
  each_row([&](const Record& record) {
    records_[next[octave(record.s)]++] = record;
  });

  for (Index k = 0; k < kOctaves; ++k) {
    if (starts[k] == starts[k + 1]) continue;
    octave_starts_.push_back(tiles_.size());
    const double unit = from_bits(std::uint64_t{k} << 52);
    split(&records_[starts[k]], records_.get() + starts[k + 1], unit,
          width * unit, context);
  }
  octave_starts_.push_back(tiles_.size());
  context.for_each(tiles_.size(), [&](Index k) {
    context.sort(tiles_[k].begin, tiles_[k].end,
                 [](const Record& a, const Record& b) { return a.s < b.s; });
  });
}

// Cuts half a tile beyond the median on each side, so that the densest stretch
// stays whole and each remainder is at most half as long.
void Tiles::split(Record* begin, Record* end, double unit, double width,
                  Context& context) {
  if (begin == end) return;
  context.poll();
  const auto by_x = [](const Record& a, const Record& b) { return a.x < b.x; };
  const auto [least, most] = std::minmax_element(begin, end, by_x);
  if (most->x - least->x <= width) {
    tiles_.push_back({begin, end, least->x, most->x, unit});
    return;
  }
  Record* middle = begin + (end - begin) / 2;
  std::nth_element(begin, middle, end, by_x);
  const double median = middle->x;
  Record* first = std::partition(begin, middle, [&](const Record& record) {
    return median - record.x > 0.49 * width;
  });
  Record* last = std::partition(middle, end, [&](const Record& record) {
    return record.x - median <= 0.49 * width;
  });
  // The median's ties lie on both sides of `middle`, and stay with it.
  split(begin, first, unit, width, context);
  split(first, last, unit, width, context);
  split(last, end, unit, width, context);
}

std::vector<Tile> Tiles::near(double low, double high, double s_limit) const {
  std::vector<Tile> found;
  for (Index k = 0; k + 1 < octave_starts_.size(); ++k) {
    const Tile* first = tiles_.data() + octave_starts_[k];
    const Tile* last = tiles_.data() + octave_starts_[k + 1];
    if (first->unit >= s_limit) break;
    first = std::partition_point(
        first, last, [low](const Tile& tile) { return tile.x_high < low; });
    for (; first != last && first->x_low <= high; ++first) {
      found.push_back(*first);
    }
  }
  return found;
}

}  // namespace ebkernel
