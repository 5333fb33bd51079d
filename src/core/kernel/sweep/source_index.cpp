#include "kernel/sweep/source_index.h"

#include <numeric>
#include <utility>

#include "base/pages.h"

namespace ebkernel {
namespace {

// Positive doubles are in the order of their bits. So the leading bits of s
// number its band, and a few more its strip, which is a 64th of an octave.
constexpr int kBitsInBand = kMantissaBits - 2;
constexpr Index kStripsInBand = Index{1} << (kBitsInBand - kBitsInStrip);

Index band_of(double s) { return to_bits(s) >> kBitsInBand; }
Index strip_of(double s) { return to_bits(s) >> kBitsInStrip; }

double lower_edge(Index band) {
  return from_bits(std::uint64_t{band} << kBitsInBand);
}

// The used rows as records, in order of strip. It is a counting sort, in which
// each block of rows has its own run of places in each strip.
struct SortedByStrip {
  SortedByStrip(const Rows& rows, double least_s, double bandwidth,
                Context& context) {
    const auto each_record = [&](Index begin, Index end, const auto& visit) {
      const Rows own = rows;  // a copy, which `visit` cannot change
      for (Index i = begin; i < end; ++i) {
        if (!own.used(i)) continue;
        double s = own.s_at(i);
        if (s < least_s) s = Kernel(bandwidth, s).or_nearest(least_s).s();
        visit(Record{own.x[i], s, i});
      }
    };

    first_band = band_of(rows.s_low);
    const Index last_band = band_of(std::max(rows.s_high, least_s));
    const Index first_strip = first_band * kStripsInBand;
    const Index strips = (last_band - first_band + 1) * kStripsInBand;

    constexpr Index kMostBlocks = 64;
    const Index block = std::max(rows.size / kMostBlocks + 1, kLightBlock);
    std::vector<std::vector<Index>> places(rows.size / block + 1,
                                           std::vector<Index>(strips));
    context.for_blocks(rows.size, block, [&](Index begin, Index end) {
      Index* counts = places[begin / block].data();
      each_record(begin, end, [=](const Record& record) {
        ++counts[strip_of(record.s) - first_strip];
      });
    });

    Index total = 0;
    for (Index strip = 0; strip < strips; ++strip) {
      if (strip % kStripsInBand == 0) band_starts.push_back(total);
      for (std::vector<Index>& own : places) {
        total += std::exchange(own[strip], total);
      }
    }

    band_starts.push_back(total);

    records.reset(new Record[total]);
    prefer_large_pages(records.get(), total * sizeof(Record));
    context.for_blocks(rows.size, block, [&](Index begin, Index end) {
      Index* next = places[begin / block].data();
      each_record(begin, end, [=, to = records.get()](const Record& record) {
        to[next[strip_of(record.s) - first_strip]++] = record;
      });
    });
  }

  std::unique_ptr<Record[]> records;
  Index first_band;
  std::vector<Index> band_starts;
};

// The median of about a hundred of the records' x.
double middle_x(const Record* begin, const Record* end) {
  const auto size = static_cast<Index>(end - begin);
  std::vector<double> some;
  for (Index i = 0; i < size; i += size / 101 + 1) some.push_back(begin[i].x);

  const auto middle =
      some.begin() + static_cast<std::ptrdiff_t>(some.size() / 2);
  std::nth_element(some.begin(), middle, some.end());
  return *middle;
}

// Cuts half a tile beyond the median on each side, so that the densest stretch
// stays whole. Within a tile, the records keep their order.
// NOLINTNEXTLINE(misc-no-recursion): each remainder is about half as long
void split(Record* begin, Record* end, double band_low, double width,
           Context& context, std::vector<Tile>& tiles) {
  if (begin == end) return;
  context.poll();

  const double middle = middle_x(begin, end);
  Tile tile{begin, begin, middle, middle, band_low};
  std::vector<Record> below, above;
  for (const Record* record = begin; record != end; ++record) {
    if (std::fabs(record->x - middle) > width / 2) {
      (record->x < middle ? below : above).push_back(*record);
      continue;
    }

    tile.x_low = std::min(tile.x_low, record->x);
    tile.x_high = std::max(tile.x_high, record->x);
    *tile.end++ = *record;
  }

  Record* first_above = std::copy(below.begin(), below.end(), tile.end);
  std::copy(above.begin(), above.end(), first_above);
  below = std::vector<Record>();
  above = std::vector<Record>();

  split(tile.end, first_above, band_low, width, context, tiles);
  tiles.push_back(tile);
  split(first_above, end, band_low, width, context, tiles);
}

// Within a strip, s is spread almost evenly. So a counting sort on its next
// bits leaves little to do.
class StripSorter {
 public:
  void sort(Record* begin, Record* end, Context& context) {
    const auto less = [](const Record& a, const Record& b) {
      return a.s < b.s;
    };

    if (std::is_sorted(begin, end, less)) return;

    if (end - begin > kFewRecords) {
      sort_by_bits(begin, end);
      Index first = 0;
      for (const Index last : bucket_ends_) {
        if (last > first + kFewRecords) {
          context.sort(begin + first, begin + last, less);
        }
        first = last;
      }
    }
    insertion_sort(begin, end);
  }

 private:
  // Up to this many are quicker to sort by insertion.
  static constexpr int kFewRecords = 24;
  // The counts of more buckets would not fit in the cache.
  static constexpr int kMostBits = 17;

  void sort_by_bits(Record* begin, Record* end) {
    const int wanted = std::ilogb(static_cast<double>(end - begin)) + 1;
    const int bits = std::min(wanted, kMostBits);
    const Index buckets = Index{1} << bits;
    const auto bucket_of = [=](const Record& record) {
      return (to_bits(record.s) >> (kBitsInStrip - bits)) & (buckets - 1);
    };

    copy_.assign(begin, end);
    bucket_ends_.assign(buckets + 1, 0);
    Index* next = bucket_ends_.data();
    for (const Record& record : copy_) ++next[bucket_of(record) + 1];
    std::partial_sum(next, next + buckets + 1, next);
    for (const Record& record : copy_) {
      begin[next[bucket_of(record)]++] = record;
    }
  }

  static void insertion_sort(Record* begin, Record* end) {
    for (Record* next = begin + 1; next != end; ++next) {
      if (!(next->s < (next - 1)->s)) continue;

      const Record record = *next;
      Record* place = next;
      for (; place != begin && record.s < (place - 1)->s; --place) {
        *place = *(place - 1);
      }
      *place = record;
    }
  }

  std::vector<Record> copy_;
  std::vector<Index> bucket_ends_;
};

// The tile's records are already in order of strip.
void sort_tile(const Tile& tile, StripSorter& sorter, Context& context) {
  for (Record* first = tile.begin; first != tile.end;) {
    const Index strip = strip_of(first->s);
    Record* last = std::partition_point(
        first, tile.end,
        [strip](const Record& record) { return strip_of(record.s) == strip; });

    if (static_cast<Index>(last - first) > kHeavyBlock) context.poll();
    sorter.sort(first, last, context);
    first = last;
  }
}

}  // namespace

SourceIndex::SourceIndex(const Rows& rows, double tile_width, double least_s,
                         double bandwidth, Context& context) {
  SortedByStrip sorted(rows, least_s, bandwidth, context);
  records_ = std::move(sorted.records);
  const std::vector<Index>& starts = sorted.band_starts;

  std::vector<std::vector<Tile>> by_band(starts.size() - 1);
  context.for_each(by_band.size(), [&](Index k) {
    const double low = lower_edge(sorted.first_band + k);
    split(records_.get() + starts[k], records_.get() + starts[k + 1], low,
          tile_width * low, context, by_band[k]);

    StripSorter sorter;
    for (const Tile& tile : by_band[k]) sort_tile(tile, sorter, context);
  });

  for (Index k = 0; k < by_band.size(); ++k) {
    if (by_band[k].empty()) continue;

    const Index band = sorted.first_band + k;
    bands_.push_back({lower_edge(band), lower_edge(band + 1), tiles_.size(),
                      tiles_.size() + by_band[k].size()});
    tiles_.insert(tiles_.end(), by_band[k].begin(), by_band[k].end());
  }
}

std::vector<Tile> SourceIndex::near(double x_low, double x_high, double s_low,
                                    double s_high) const {
  const auto too_precise = [=](const Band& band) { return band.high <= s_low; };
  const auto too_low = [=](const Tile& tile) { return tile.x_high < x_low; };

  std::vector<Tile> found;
  auto band = std::partition_point(bands_.begin(), bands_.end(), too_precise);
  for (; band != bands_.end() && band->low <= s_high; ++band) {
    const Tile* end = tiles_.data() + band->end_tile;
    const Tile* tile =
        std::partition_point(tiles_.data() + band->first_tile, end, too_low);
    for (; tile != end && tile->x_low <= x_high; ++tile) found.push_back(*tile);
  }
  return found;
}

}  // namespace ebkernel
