#include "sketch/sketch.h"

namespace ebkernel {
namespace {

double strip_foot(double s) {
  return from_bits(to_bits(s) >> kBitsInStrip << kBitsInStrip);
}

// Even and odd powers advance as a pair, which fills a vector register.
inline void add_powers(Bin& bin, double t) {
  const double t2 = t * t;
  const double t4 = t2 * t2;
  const Pair low{1.0, t};
  const Pair middle = low * t2;
  add_pair(low, bin.data());
  add_pair(middle, &bin[2]);
  add_pair(low * t4, &bin[4]);
  add_pair(middle * t4, &bin[6]);
}

// Most rows lie in a window of cells about their median, whose bins are a plain
// array. The others go straight to the layer.
void add_common_rows(const Rows& rows, Index begin, Index end, Layer& layer) {
  const Lattice lattice = layer.lattice;
  const auto is_used = [&](Index i) {
    return std::isfinite(rows.x[i]) && rows.s_at(i) == rows.s_low;
  };

  std::vector<double> some{0};
  for (Index i = begin; i < end; i += (end - begin) / 31 + 1) {
    if (is_used(i)) some.push_back(rows.x[i]);
  }

  constexpr Index kMostCells = 2048;
  const auto cells = static_cast<int>(std::min(kMostCells, end - begin));
  const double first = lattice.window_around(quantile_of(some, 0.5), cells);

  std::vector<Bin> window(static_cast<Index>(cells));
  std::array<int, kLocatedRows> numbers{};
  std::array<double, kLocatedRows> positions{};
  for (Index start = begin; start < end; start += kLocatedRows) {
    const Index count = std::min(kLocatedRows, end - start);
    lattice.locate_in_window(rows.x + start, count, first, cells,
                             positions.data(), numbers.data());
    for (Index k = 0; k < count && rows.s_stride > 0; ++k) {
      if (rows.s[start + k] != rows.s_low) numbers[k] = cells;
    }

    Bin* bins = window.data();
    for (Index k = 0; k < count; ++k) {
      if (numbers[k] < cells) {
        add_powers(bins[numbers[k]], positions[k]);
      } else if (is_used(start + k)) {
        const Cell cell = lattice.locate(rows.x[start + k]);
        const Index number = layer.number_of(cell);
        add_powers(layer.bins[number], cell.position);
      }
    }
  }

  for (Index k = 0; k < window.size(); ++k) {
    const double centre = (first + static_cast<double>(k)) * lattice.width();
    if (window[k][0] > 0) layer.add(centre, window[k].data());
  }
}

Sketch sketch_common(const Rows& rows, Index begin, Index end,
                     double resolution, Index /*most_bins*/) {
  Sketch sketch;
  const double s = rows.s_low;
  Layer& layer = sketch.layer(s, resolution * s);
  add_common_rows(rows, begin, end, layer);

  const double excess = s / strip_foot(s) - 1;
  for (Bin& bin : layer.bins) {
    for (Index k = kMoments; k < kBinSums; ++k) {
      bin[k] = excess * bin[k - kMoments];
    }
  }
  return sketch;
}

Sketch sketch_unequal(const Rows& rows, Index begin, Index end,
                      double resolution, Index most_bins) {
  Sketch sketch;

  // Most bins are out of the cache, so each is fetched well before its use.
  struct Located {
    Index layer, number;
    Cell cell;
    double excess;
  };

  std::array<Located, kLocatedRows> located{};
  for (Index i = begin; i < end;) {
    if ((i - begin) % kLightBlock == 0 && sketch.bin_count() > most_bins) break;
    Index count = 0;
    for (const Index stop = std::min(i + kLocatedRows, end); i < stop; ++i) {
      if (!rows.used(i)) continue;
      const double s = rows.s_at(i);
      const double foot = strip_foot(s);
      const Index number = sketch.layer_number(s, resolution * foot);
      const Layer& layer = sketch.layers[number];
      const Cell cell = layer.lattice.locate(rows.x[i]);
      layer.cells.prefetch(cell);
      located[count++] = {number, 0, cell, s / foot - 1};
    }

    for (Index k = 0; k < count; ++k) {
      Layer& layer = sketch.layers[located[k].layer];
      located[k].number = layer.number_of(located[k].cell);
      const Bin& bin = layer.bins[located[k].number];
      __builtin_prefetch(&bin.front());
      __builtin_prefetch(&bin.back());
    }

    for (Index k = 0; k < count; ++k) {
      Bin& bin = sketch.layers[located[k].layer].bins[located[k].number];
      const double t = located[k].cell.position;
      add_powers(bin, t);
      const Pair low = located[k].excess * Pair{1.0, t};
      add_pair(low, &bin[kMoments]);
      add_pair(low * t * t, &bin[kMoments + 2]);
    }
  }
  return sketch;
}

// The excess at node k that reproduces the bin's sums of e t^j: the sum of e
// times that node's Lagrange polynomial. It is exact for up to four rows.
double excess_at(const Bin& bin, const GaussRule& rule, Index k) {
  std::array<double, kBinSums - kMoments> sums{};
  std::copy(bin.begin() + kMoments, bin.end(), sums.begin());
  for (Index other = 0; other < rule.size; ++other) {
    if (other == k) continue;

    const double node = rule.node[other];
    for (Index j = 0; j + 1 < sums.size(); ++j) {
      sums[j] = (sums[j + 1] - node * sums[j]) / (rule.node[k] - node);
    }
  }
  return sums[0] / (bin[0] * rule.weight[k]);
}

void append_points(const Layer& layer, Index number, Points& out) {
  const Bin& bin = layer.bins[number];
  const GaussRule rule = rule_from_moments(bin.data());
  for (Index k = 0; k < rule.size; ++k) {
    if (!(rule.weight[k] > 0)) continue;

    const double s = strip_foot(layer.s_low) * (1 + excess_at(bin, rule, k));
    out.push_back(make_point(layer.cells.centre(number),
                             rule.node[k] * layer.lattice.width(),
                             std::max(layer.s_low, std::min(layer.s_high, s)),
                             bin[0] * rule.weight[k]));
  }
}

}  // namespace

Index Sketch::layer_number(double s, double width) {
  // The key holds the strip, and below it the width's exponent.
  const std::uint64_t key = to_bits(strip_foot(s)) | (to_bits(width) >> 52);
  const Index number = strips.insert({from_bits(key), 0, key >> kBitsInStrip});
  if (number == layers.size()) layers.emplace_back(width);
  Layer& found = layers[number];
  found.s_low = std::min(found.s_low, s);
  found.s_high = std::max(found.s_high, s);
  return number;
}

Index Sketch::bin_count() const {
  Index count = 0;
  for (const Layer& each : layers) count += each.bins.size();
  return count;
}

void Sketch::add(const Sketch& other) {
  for (const Layer& from : other.layers) {
    if (from.bins.empty()) continue;

    Layer& to = layer(from.s_low, from.lattice.width());
    to.s_high = std::max(to.s_high, from.s_high);
    for (Index number = 0; number < from.bins.size(); ++number) {
      to.add(from.cells.centre(number), from.bins[number].data());
    }
  }
}

Points Sketch::points(Context& context) const {
  Points out;
  for (const Layer& each : layers) {
    for (Index number = 0; number < each.bins.size(); ++number) {
      if (number % kHeavyBlock == 0) context.poll();
      append_points(each, number, out);
    }
  }

  context.sort(out.begin(), out.end(), [](const Point& a, const Point& b) {
    return by_position(a, b);
  });
  return out;
}

std::optional<Sketch> sketch_rows(const Rows& rows, double resolution,
                                  Index most_bins, Context& context) {
  Sketch total;
  if (!(rows.s_low <= rows.s_high)) return total;
  const auto sketch_block = rows.common_s() ? sketch_common : sketch_unequal;

  // Blocks are added in their own order, whichever thread made them.
  // Unequal s fills many bins, which only long blocks repay.
  const Index block =
      rows.common_s()
          ? kLightBlock
          : std::clamp(rows.size / 8 + 1, kLightBlock, 32 * kLightBlock);
  const Index wave = (rows.common_s() ? 4 : 1) * context.threads() * block;

  for (Index start = 0; start < rows.size; start += wave) {
    std::vector<Sketch> parts(wave / block);
    context.for_blocks(
        std::min(wave, rows.size - start), block, [&](Index begin, Index end) {
          parts[begin / block] = sketch_block(rows, start + begin, start + end,
                                              resolution, most_bins);
        });
    for (const Sketch& part : parts) {
      context.poll();
      total.add(part);
      if (total.bin_count() > most_bins) return std::nullopt;
    }
  }
  return total;
}

}  // namespace ebkernel
