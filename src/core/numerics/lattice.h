// Equal cells along the real line, of which only the occupied ones cost
// memory, so that a far outlier adds one cell.
#pragma once

#include <cfloat>

#include "base/numeric.h"

namespace ebkernel {

struct Cell {
  double centre;
  double position;     // of the value within the cell, from -1/2 to 1/2
  std::uint64_t rank;  // consecutive for neighbouring cells
};

// Rows that are located before any is worked on. The processor overlaps the
// rows of two short loops far better than those of one long one.
constexpr Index kLocatedRows = 256;

// The width is a power of two and a cell is centred on zero. Locating a value
// is then exact, and cells made on different machines line up.
class Lattice {
 public:
  explicit Lattice(double widest)
      : width_(std::ldexp(1.0, std::ilogb(std::clamp(widest, 1e-307, 1e307)))),
        inverse_(1 / width_),
        range_(std::min(0x1p51 * width_, 1e307)) {}

  double width() const { return width_; }

  // Doubles beyond the range are as far apart as cells: each is its own cell.
  Cell locate(double x) const {
    if (!(std::fabs(x) < range_)) return {x, 0.0, to_bits(x)};

    const double scaled = x * inverse_;
#if FLT_EVAL_METHOD == 0
    const double shifted = scaled + kRounder;
#else
    const double shifted = std::nearbyint(scaled) + kRounder;
#endif
    const double nearest = shifted - kRounder;
    return {nearest * width_, scaled - nearest, to_bits(shifted)};
  }

  // The same for up to kLocatedRows values at once, in a loop that the compiler
  // can vectorise. It gives each value's position, and the number of its cell
  // counted from the cell `first`. A value that is not in the `cells` from
  // there gets the number `cells`.
  void locate_in_window(const double* x, Index count, double first, int cells,
                        double* positions, int* numbers) const {
    const double inverse = inverse_;
    const double last = cells;
    EBKERNEL_SIMD
    for (Index k = 0; k < count; ++k) {
      const double scaled = x[k] * inverse;
#if FLT_EVAL_METHOD == 0
      const double nearest = (scaled + kRounder) - kRounder;
#else
      const double nearest = std::nearbyint(scaled);
#endif
      positions[k] = scaled - nearest;

      const double number = nearest - first;
      const double capped = number < last ? number : last;
      numbers[k] = static_cast<int>(capped >= 0 ? capped : last);
    }
  }

  // The first of a window of `cells` that is centred on x, counted from zero.
  // It is missing if x is too large to have one.
  double window_around(double x, int cells) const {
    if (!(std::fabs(x) < range_ / 2)) return missing_value();
    return std::floor(x * inverse_ - cells / 2.0);
  }

 private:
  double width_;
  double inverse_;
  double range_;
};

// Numbers cells in order of first sight. A hash table whose first probe is the
// cell's rank: a stretch of neighbouring cells is read like a plain array.
class CellIndex {
 public:
  static constexpr Index kAbsent = ~Index{0};

  Index size() const { return cells_.size(); }
  double centre(Index number) const { return cells_[number].centre; }

  Index find(const Cell& cell) const { return slots_[probe(cell)].number; }

  void prefetch(const Cell& cell) const {
    __builtin_prefetch(&slots_[cell.rank & mask_]);
  }

  Index insert(const Cell& cell) {
    const Index number = find(cell);
    return number != kAbsent ? number : append(cell);
  }

 private:
  struct Slot {
    std::uint64_t key = 0;
    Index number = kAbsent;
  };

  Index probe(const Cell& cell) const {
    const std::uint64_t key = to_bits(cell.centre);
    std::uint64_t at = cell.rank & mask_;
    while (slots_[at].key != key && slots_[at].number != kAbsent) {
      const std::uint64_t mixed = (key ^ (key >> 32)) * 0x9E3779B97F4A7C15ULL;
      at = (at + ((mixed >> 32) | 1)) & mask_;
    }
    return at;
  }

  Index append(const Cell& cell);

  std::vector<Slot> slots_ = std::vector<Slot>(16);
  std::uint64_t mask_ = 15;
  std::vector<Cell> cells_;
};

}  // namespace ebkernel
