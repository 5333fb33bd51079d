#include "kernel/source_index.h"

#include <numeric>
#include <utility>

#include "base/pages.h"

namespace ebkernel {
namespace {

// A strip is a 64th of an octave of s.

constexpr Index kStripsInOctave = 64;

Index strip_of(double s) {
  return static_cast<Index>(to_bits(s) >> kBitsInStrip);
}

// Cuts half a tile beyond a middling x on each side, so that the densest
// stretch stays whole. The records keep their order.
// NOLINTNEXTLINE(misc-no-recursion): each remainder is about half as long
void split(Record* begin, Record* end, double unit, double width,
           Context& context, std::vector<Tile>& tiles) {
  if (begin == end) return;
  context.poll();
  const auto size = static_cast<Index>(end - begin);
  std::vector<double> some;
  for (Index i = 0; i < size; i += size / 101 + 1) some.push_back(begin[i].x);
  std::sort(some.begin(), some.end());
  const double middle = some[some.size() / 2];
  std::array<std::vector<Record>, 2> outside;
  Tile tile{begin, begin, middle, middle, unit};
  for (const Record* record = begin; record != end; ++record) {
    if (std::fabs(record->x - middle) > width / 2) {
      outside[record->x > middle ? 1 : 0].push_back(*record);
      continue;
    }
    tile.x_low = std::min(tile.x_low, record->x);
    tile.x_high = std::max(tile.x_high, record->x);
    *tile.end++ = *record;
  }
  Record* above = std::copy(outside[0].begin(), outside[0].end(), tile.end);
  std::copy(outside[1].begin(), outside[1].end(), above);
  outside = {};
  split(tile.end, above, unit, width, context, tiles);
  tiles.push_back(tile);
  split(above, end, unit, width, context, tiles);
}

// Within a strip s is spread evenly, so a pass over its next bits nearly sorts
// it.
void sort_strip(Record* begin, Record* end, Context& context) {
  const auto less = [](const Record& a, const Record& b) { return a.s < b.s; };
  if (std::is_sorted(begin, end, less)) return;
  if (end - begin < 64) {
    std::sort(begin, end, less);
    return;
  }
  const int bits = std::min(std::ilogb(static_cast<double>(end - begin)), 18);
  const auto key = [bits](const Record& record) {
    return (to_bits(record.s) >> (kBitsInStrip - bits)) &
           ((Index{1} << bits) - 1);
  };
  const std::vector<Record> copy(begin, end);
  std::vector<Index> next((Index{1} << bits) + 1);
  for (const Record& record : copy) ++next[key(record) + 1];
  std::partial_sum(next.begin(), next.end(), next.begin());
  for (const Record& record : copy) begin[next[key(record)]++] = record;
  for (Index k = 0, first = 0; k + 1 < next.size(); first = next[k++]) {
    if (next[k] > first + 1) context.sort(begin + first, begin + next[k], less);
  }
}

}  // namespace

SourceIndex::SourceIndex(const Rows& rows, double width, double least_s,
                         double bandwidth, Context& context) {
  const auto each_row = [&](Index begin, Index end, const auto& visit) {
    for (Index i = begin; i < end; ++i) {
      if (!rows.used(i)) continue;
      const double s = rows.s_at(i);
      visit(Record{
          rows.x[i],
          s >= least_s ? s : Kernel(bandwidth, s).or_nearest(least_s).s(), i});
    }
  };
  // Each block of rows has its own run of places in each strip.
  const Index first_strip =
      strip_of(rows.s_low) / kStripsInOctave * kStripsInOctave;
  const Index octaves =
      (strip_of(std::max(rows.s_high, least_s)) - first_strip) /
          kStripsInOctave +
      1;
  const Index block = std::max(rows.size / 64 + 1, kLightBlock);
  std::vector<std::vector<Index>> places(
      rows.size / block + 1, std::vector<Index>(octaves * kStripsInOctave));
  context.for_blocks(rows.size, block, [&](Index begin, Index end) {
    Index* counts = places[begin / block].data();
    each_row(begin, end, [&](const Record& record) {
      ++counts[strip_of(record.s) - first_strip];
    });
  });
  Index total = 0;
  std::vector<Index> starts;
  for (Index strip = 0; strip < octaves * kStripsInOctave; ++strip) {
    if (strip % kStripsInOctave == 0) starts.push_back(total);
    for (std::vector<Index>& own : places)
      total += std::exchange(own[strip], total);
  }
  starts.push_back(total);
  records_.reset(new Record[total]);
  prefer_large_pages(records_.get(), total * sizeof(Record));
  context.for_blocks(rows.size, block, [&](Index begin, Index end) {
    Index* next = places[begin / block].data();
    each_row(begin, end, [&](const Record& record) {
      records_[next[strip_of(record.s) - first_strip]++] = record;
    });
  });

  std::vector<std::vector<Tile>> by_octave(octaves);
  context.for_each(octaves, [&](Index k) {
    const double unit =
        from_bits(std::uint64_t{first_strip / kStripsInOctave + k} << 52);
    split(records_.get() + starts[k], records_.get() + starts[k + 1], unit,
          width * unit, context, by_octave[k]);
  });
  for (const std::vector<Tile>& octave : by_octave) {
    if (!octave.empty()) octave_starts_.push_back(tiles_.size());
    tiles_.insert(tiles_.end(), octave.begin(), octave.end());
  }
  octave_starts_.push_back(tiles_.size());
  context.for_each(tiles_.size(), [&](Index k) {
    tiles_[k].number = k;
    for (Record* first = tiles_[k].begin; first != tiles_[k].end;) {
      context.poll();
      const Index strip = strip_of(first->s);
      Record* last = std::partition_point(first, tiles_[k].end,
                                          [strip](const Record& record) {
                                            return strip_of(record.s) == strip;
                                          });
      sort_strip(first, last, context);
      first = last;
    }
  });
}

std::vector<Tile> SourceIndex::near(double low, double high,
                                    double s_limit) const {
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
