// The sketch: a few power sums for each occupied bin of x and strip of s.
// Sketches add, which gives threads, chunks and clusters the same code.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "numerics/gauss_rule.h"
#include "numerics/lattice.h"

namespace ebkernel {

// With t a row's position in its bin and e the relative excess of its s over
// the foot of its strip: the sums of t^0, ..., t^7, then of e t^0, ..., e t^3.
constexpr Index kBinSums = kMoments + kMoments / 2;
using Bin = std::array<double, kBinSums>;

// The bins of one strip of s, a 64th of an octave.
struct Layer {
  explicit Layer(double width) : lattice(width) {}

  // Of the cell's bin, which is added if it is new.
  Index number_of(const Cell& cell) {
    const Index number = cells.insert(cell);
    if (number == bins.size()) bins.emplace_back();
    return number;
  }

  // Adds another bin's sums to the bin at `centre`.
  void add(double centre, const double* sums) {
    Bin& to = bins[number_of(lattice.locate(centre))];
    for (Index k = 0; k < kBinSums; ++k) to[k] += sums[k];
  }

  Lattice lattice;
  CellIndex cells;
  std::vector<Bin> bins;
  double s_low = kInf;
  double s_high = 0;
};

struct Sketch {
  // The layer for this s whose bins are at most `width` wide.
  Index layer_number(double s, double width);
  Layer& layer(double s, double width) {
    return layers[layer_number(s, width)];
  }
  Index bin_count() const;

  void add(const Sketch& other);

  // Up to four weighted points for each bin, in order of position.
  Points points(Context& context) const;

  CellIndex strips;
  std::vector<Layer> layers;
};

// Bins are at most `resolution` times s wide. Gives up past `most_bins`.
std::optional<Sketch> sketch_rows(const Rows& rows, double resolution,
                                  Index most_bins, Context& context);

}  // namespace ebkernel
