// Rows with unequal s, arranged so that neighbours are quick to find: by
// octave of s, then by tile of x, then by s.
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

// Records within one octave of s and one stretch of x, in order of s.
struct Tile {
  Record* begin;
  Record* end;
  double x_low;
  double x_high;
  double unit;       // the foot of the octave
  Index number = 0;  // among all the tiles

  Index size() const { return static_cast<Index>(end - begin); }
};

class SourceIndex {
 public:
  // SourceIndex are at most `width` units wide. A row too precise to admit a
  // source at `least_s` is filed under that s.
  SourceIndex(const Rows& rows, double width, double least_s, double bandwidth,
              Context& context);

  const std::vector<Tile>& all() const { return tiles_; }

  // The tiles that may hold a row with x in [low, high] and s below `s_limit`.
  std::vector<Tile> near(double low, double high, double s_limit) const;

 private:
  std::unique_ptr<Record[]> records_;
  std::vector<Tile> tiles_;
  std::vector<Index> octave_starts_;
};

}  // namespace ebkernel
