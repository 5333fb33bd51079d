// The way back from a Scale, for several values side by side.
#pragma once

#include "errors/scale.h"
#include "numerics/lanes.h"

namespace ebkernel {

inline namespace EBKERNEL_LANES {

EBKERNEL_INLINE Lanes back(const Scale& scale, Lanes y) {
  Lanes x{}, from{}, slope{}, rise{};
  if (scale.link != Link::kNone) {
    x = exponential(lesser(y, all(700)));
    return scale.link == Link::kLogit ? x / (1 + x) : y == kInf ? y : x;
  }
  if (!scale.has_knots()) {
    for (Index j = 0; j < kWidth; ++j) x[j] = scale.quadratic_back(y[j]);
    return y == 0 ? y : x;
  }
  for (const KnottedScale::Piece& piece : scale.knotted.pieces) {
    const auto here =
        y >= (&piece == scale.knotted.pieces.data() ? -kInf : piece.y);
    x = here ? all(piece.x) : x;
    from = here ? all(piece.y) : from;
    slope = here ? all(piece.slope) : slope;
    rise = here ? all(piece.rise) : rise;
  }
  const Lanes w = rise == 0 ? Lanes{} : rise * (y - from);
  x += slope *
       (rise == 0 ? y - from : exponential_less_one(w, exponential(w)) / rise);
  return ((y == 0) | (scale.sign * x < 0)) ? Lanes{} : x;
}

struct Moments {
  Lanes first, second;
};

// The mean of x - centre, and its mean square in the scale's unit, where y is
// normal. Unless x is lognormal, they come from the five-point Gauss-Hermite
// rule.
EBKERNEL_INLINE Moments moments_back(const Scale& scale, Lanes mean, Lanes sd,
                                     Lanes centre) {
  if (scale.link == Link::kLog) {
    const Lanes variance = lesser(sd * sd, all(100));
    const Lanes rate = exponential(lesser(mean + variance / 2, all(250)));
    const Lanes gap = rate - centre;
    return {gap, gap * gap +
                     rate * rate *
                         exponential_less_one(variance, exponential(variance))};
  }
  constexpr double kNodes[5]{0, 1.355626179974266, -1.355626179974266,
                             2.856970013872806, -2.856970013872806};
  constexpr double kWeights[5]{8.0 / 15, 0.2220759220056126, 0.2220759220056126,
                               0.01125741132772069, 0.01125741132772069};
  const double per_unit = 1 / scale.unit;
  Moments sums{};
  EBKERNEL_UNROLL
  for (int k = 0; k < 5; ++k) {
    const Lanes gap = back(scale, mean + kNodes[k] * sd) - centre;
    sums.first += kWeights[k] * gap;
    sums.second += kWeights[k] * (gap * per_unit) * (gap * per_unit);
  }
  return sums;
}

}  // namespace EBKERNEL_LANES

}  // namespace ebkernel
