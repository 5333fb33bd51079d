// The background of a band of targets: all the sources in lower bands, as few
// weighted points. Without it, every band would visit every more precise row.
//
// A source that is more precise than its target has the kernel variance
// v s^2 - s_k^2. So spreading it onto a grid with the variance L - s_k^2 turns
// it into the grid's nodes, each of which acts as a source with s_k^2 = L.
#pragma once

#include <vector>

#include "kernel/sweep/source_index.h"

namespace ebkernel {

// No grid has a smaller step, since its inverse must be finite.
constexpr double kLeastStep = 1e-305;

// A run of points that are in order of x.
struct PointRange {
  const Point* first = nullptr;
  const Point* last = nullptr;

  const Point* begin() const { return first; }
  const Point* end() const { return last; }
  Index size() const { return static_cast<Index>(last - first); }

  PointRange within(double x_low, double x_high) const;
};

class Background {
 public:
  // It will serve targets with an s of up to `largest_s`. Gaussians are cut off
  // `reach` sds from their centre.
  Background(const Rows& sources, const SourceIndex& index, double bandwidth,
             double reach, double largest_s, Context& context);

  // The background of a band, in order of x. Bands must be asked for in order.
  // Every point has the kernel of a precise source, even if its s is a little
  // above the target's.
  const Points& below(const Band& band);

 private:
  void add_band(const Band& band);
  void compress_crowded_stretches(double s);

  const Rows& sources_;
  const SourceIndex& index_;
  double bandwidth_;
  double reach_;
  Context& context_;
  // For each tile, its grid's nodes, or nothing if it is too small to gain.
  std::vector<Points> compressed_;
  Index next_band_ = 0;
  Points points_;
};

}  // namespace ebkernel
