#include "sketch.h"

namespace ebkernel {
namespace {

// A strip is the doubles that share an exponent and six bits of mantissa.
constexpr int kBitsInStrip = 46;

double strip_foot(double s) {
  return from_bits(to_bits(s) >> kBitsInStrip << kBitsInStrip);
}

// Even and odd powers advance as a pair, which fills a vector register.
inline void add_powers(Bin& bin, double t) {
  const double t2 = t * t;
  const double t4 = t2 * t2;
  const std::array<double, 2> low{1.0, t};
  EBKERNEL_SIMD
  for (Index j = 0; j < 2; ++j) {
    const double middle = low[j] * t2;
    bin[j] += low[j];
    bin[j + 2] += middle;
    bin[j + 4] += low[j] * t4;
    bin[j + 6] += middle * t4;
  }
}

Sketch sketch_common(const Rows& rows, Index begin, Index end,
                     double resolution) {
  Sketch sketch;
  const double s = rows.s_low;
  Layer& layer = sketch.layer(s, resolution * s);
  const Lattice lattice = layer.lattice;
  const double* x = rows.x;
  const bool check_s = rows.s_stride != 0;
  for (Index i = begin; i < end; ++i) {
    if (!std::isfinite(x[i]) || (check_s && rows.s[i] != s)) continue;
    const Cell cell = lattice.locate(x[i]);
    add_powers(layer.bin(cell), cell.position);
  }
  const double excess = s / strip_foot(s) - 1;
  for (Bin& bin : layer.bins) {
    bin[kMoments] = excess * bin[0];
    bin[kMoments + 1] = excess * bin[1];
  }
  return sketch;
}

Sketch sketch_unequal(const Rows& rows, Index begin, Index end,
                      double resolution) {
  Sketch sketch;
  for (Index i = begin; i < end; ++i) {
    if (!rows.used(i)) continue;
    const double s = rows.s_at(i);
    const double foot = strip_foot(s);
    Layer& layer = sketch.layer(s, resolution * foot);
    const Cell cell = layer.lattice.locate(rows.x[i]);
    Bin& bin = layer.bin(cell);
    add_powers(bin, cell.position);
    const double excess = s / foot - 1;
    bin[kMoments] += excess;
    bin[kMoments + 1] += excess * cell.position;
  }
  return sketch;
}

// Each point's s lies on the bin's regression of s on x, which is exact for a
// bin of one or two rows and for a strip with a single s.
void append_points(const Layer& layer, Index number, Points& out) {
  const Bin& bin = layer.bins[number];
  const double mean = bin[1] / bin[0];
  const double variance = bin[2] / bin[0] - square(mean);
  const double excess = bin[kMoments] / bin[0];
  const double covariance = bin[kMoments + 1] / bin[0] - excess * mean;
  const double slope = variance > 1e-10 ? covariance / variance : 0.0;
  const GaussRule rule = rule_from_moments(bin.data());
  for (Index k = 0; k < rule.size; ++k) {
    if (!(rule.weight[k] > 0)) continue;
    const double s =
        strip_foot(layer.s_low) * (1 + excess + slope * (rule.node[k] - mean));
    out.push_back(make_point(layer.cells.centre(number),
                             rule.node[k] * layer.lattice.width(),
                             std::max(layer.s_low, std::min(layer.s_high, s)),
                             bin[0] * rule.weight[k]));
  }
}

}  // namespace

Layer& Sketch::layer(double s, double width) {
  // The key holds the strip, and below it the width's exponent.
  const std::uint64_t key = to_bits(strip_foot(s)) | (to_bits(width) >> 52);
  const Index number = strips_.insert({from_bits(key), 0, key >> kBitsInStrip});
  if (number == layers_.size()) layers_.emplace_back(width);
  Layer& found = layers_[number];
  found.s_low = std::min(found.s_low, s);
  found.s_high = std::max(found.s_high, s);
  return found;
}

Index Sketch::bin_count() const {
  Index count = 0;
  for (const Layer& each : layers_) count += each.bins.size();
  return count;
}

void Sketch::add(const Sketch& other) {
  for (const Layer& from : other.layers_) {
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
  for (const Layer& each : layers_) {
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
  const Index wave = 4 * context.threads() * kLightBlock;
  for (Index start = 0; start < rows.size; start += wave) {
    std::vector<Sketch> parts(wave / kLightBlock);
    context.for_blocks(std::min(wave, rows.size - start), kLightBlock,
                       [&](Index begin, Index end) {
                         parts[begin / kLightBlock] = sketch_block(
                             rows, start + begin, start + end, resolution);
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
