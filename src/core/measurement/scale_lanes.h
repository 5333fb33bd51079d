// The way back from a Scale, for several values side by side.
#pragma once

#include "measurement/scale.h"
#include "numerics/lanes.h"

namespace ebkernel {

inline namespace EBKERNEL_LANES {

EBKERNEL_INLINE Lanes knotted_back(const Scale& scale, Lanes y) {
  // Each lane takes the last piece that begins below it.
  Lanes x{}, from{}, slope{}, rise{};
  for (const KnottedScale::Piece& piece : scale.knotted.pieces) {
    const bool is_first = &piece == scale.knotted.pieces.data();
    const auto here = y >= (is_first ? -kInf : piece.y);
    x = here ? all(piece.x) : x;
    from = here ? all(piece.y) : from;
    slope = here ? all(piece.slope) : slope;
    rise = here ? all(piece.rise) : rise;
  }

  const Lanes exponent = rise == 0 ? Lanes{} : rise * (y - from);
  const Lanes curved = exponential_less_one(exponent, exponential(exponent));
  x += slope * (rise == 0 ? y - from : curved / rise);
  return ((y == 0) | (scale.sign * x < 0)) ? Lanes{} : x;
}

// The inverse of Scale::forward().
EBKERNEL_INLINE Lanes back(const Scale& scale, Lanes y) {
  if (scale.link != Link::kNone) {
    const double side = scale.link == Link::kReflectedLog ? -1 : 1;
    const Lanes power = exponential(lesser(side * y, all(700)));
    if (scale.link == Link::kLogit) {
      return scale.origin + scale.unit * (power / (1 + power));
    }
    return side * y == kInf ? y : scale.origin + side * scale.unit * power;
  }
  if (scale.has_knots()) return knotted_back(scale, y);

  Lanes x{};
  for (Index j = 0; j < kWidth; ++j) x[j] = scale.quadratic_back(y[j]);
  return y == 0 ? y : x;
}

struct Moments {
  Lanes first, second;
};

// The mean of x - centre, and its mean square in the scale's unit, where y is
// normal. Unless x is lognormal, they come from the five-point Gauss-Hermite
// rule.
EBKERNEL_INLINE Moments moments_back(const Scale& scale, Lanes mean, Lanes sd,
                                     Lanes centre) {
  if (scale.link == Link::kLog || scale.link == Link::kReflectedLog) {
    const double side = scale.link == Link::kLog ? 1 : -1;
    const Lanes variance = lesser(sd * sd, all(100));
    const Lanes d = exponential(lesser(side * mean + variance / 2, all(250)));
    const Lanes relative_variance =
        exponential_less_one(variance, exponential(variance));

    const Lanes gap = side * d + (scale.origin - centre) / scale.unit;
    return {scale.unit * gap, gap * gap + d * d * relative_variance};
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
