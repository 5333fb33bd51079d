// The standard errors at which a rule is drawn as a curve, and each curve's
// knots. Both depend on the fitted data alone, so a new observation gets the
// same estimate whatever others come with it.
#pragma once

#include <vector>

#include "base/rows.h"

namespace ebkernel {

// Each 32nd of an octave has two levels: its upper edge, and the largest
// fitted s within it. An s that many rows share is thus usually a level.
class CurveLevels {
 public:
  CurveLevels(const Rows& sources, Context& context);

  // Numbers the least level that is at least s; below count().
  Index find(double s) const {
    const Index strip = strip_of(s);
    return 2 * strip + (s <= top_of(strip) ? 0 : 1);
  }
  static Index count() { return 2 * (Index{2048} << kStripBits); }

  double s_of(Index level) const;

  // The fitted points with an s near the level's, in order of x. `spacing`, in
  // units of the level's s, is the distance within which they are joined.
  Points knots(Index level, double spacing, Context& context) const;

 private:
  static constexpr int kStripBits = 5;
  static constexpr int kLowBits = 52 - kStripBits;

  // Strips are cut in s / (the largest fitted s), so they follow the units.
  // The margin keeps round ratios away from the edges.
  Index strip_of(double s) const {
    return static_cast<Index>(to_bits(s * scale_) >> kLowBits);
  }
  double top_of(Index strip) const {
    const Index place = strip - first_strip_;
    return place < tops_.size() ? tops_[place] : 0.0;
  }

  Points by_s_;
  double scale_;
  Index first_strip_;
  std::vector<double> tops_;
};

}  // namespace ebkernel
