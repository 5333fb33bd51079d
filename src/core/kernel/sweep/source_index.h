// Rows with unequal s, arranged so that neighbours are quick to find: by band
// of s, then by tile of x, then by s.
#pragma once

#include <memory>
#include <vector>

#include "kernel/kernel.h"

namespace ebkernel {

struct Record {
  double x;
  double s;
  Index row;
};

// Records within one band of s and one stretch of x, in order of s.
struct Tile {
  Record* begin;
  Record* end;
  double x_low;
  double x_high;
  double band_low;  // the lower edge of the band

  Index size() const { return static_cast<Index>(end - begin); }
};

// A quarter of an octave of s. Its tiles are in order of x. A sweep's grid is
// as fine as the least s in its band needs, so narrow bands keep walks short.
struct Band {
  double low;
  double high;
  Index first_tile;
  Index end_tile;
};

class SourceIndex {
 public:
  // A tile is at most `tile_width` times its band's least s wide. A row too
  // precise to admit a source at `least_s` is filed under that s.
  SourceIndex(const Rows& rows, double tile_width, double least_s,
              double bandwidth, Context& context);

  const std::vector<Tile>& tiles() const { return tiles_; }

  // Those that hold any row, in order of s.
  const std::vector<Band>& bands() const { return bands_; }

  // The tiles that may hold a row with x from `x_low` to `x_high`, and s from
  // `s_low` to `s_high`.
  std::vector<Tile> near(double x_low, double x_high, double s_low,
                         double s_high) const;

 private:
  std::unique_ptr<Record[]> records_;
  std::vector<Tile> tiles_;
  std::vector<Band> bands_;
};

}  // namespace ebkernel
