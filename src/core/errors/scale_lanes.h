// The way back from a Scale, for one value or for several side by side.
#ifndef EBKERNEL_CORE_ERRORS_SCALE_LANES_H
#define EBKERNEL_CORE_ERRORS_SCALE_LANES_H

#include "errors/scale.h"
#include "numerics/lanes.h"

namespace ebkernel {

inline namespace EBKERNEL_LANES {

// From u = (y - image) / unit to (x - origin) / unit.
template <typename V>
EBKERNEL_INLINE V back_in_units(const InverseScale& inverse, V u) {
  const Scale& scale = inverse.scale;
  const V inside =
      lesser(greater(u, all<V>(inverse.low)), all<V>(inverse.high));
  const V half = inside / 2;
  // With k^2 the curvature, `odd` is sinh(k half) / k and `even` is
  // cosh(k half). For a negative curvature w stays above -pi^2 / 4, and up to
  // that size their series err by under 1e-12.
  const V w = scale.curvature * half * half;
  V odd = all<V>(1);
  V even = all<V>(1);
  EBKERNEL_UNROLL
  for (int n = 16; n > 0; n -= 2) {
    odd = 1 + odd * w * (1.0 / (n * (n + 1)));
    even = 1 + even * w * (1.0 / (n * (n - 1)));
  }
  odd *= half;
  if (scale.curvature * square(std::max(inverse.high, -inverse.low)) > 10) {
    const double k = std::sqrt(scale.curvature);
    const V rise = exponential(k * half);
    const V fall = 1 / rise;
    odd = w > 2.5 ? (rise - fall) * (0.5 / k) : odd;
    even = w > 2.5 ? (rise + fall) / 2 : even;
  }
  const V beyond = u - inside;
  const V slope =
      beyond < 0 ? all<V>(inverse.low_slope) : all<V>(inverse.high_slope);
  return 2 * odd * (scale.slope * even + scale.bend * odd) +
         (slope > 0 ? beyond * slope : V{});
}

template <typename V>
EBKERNEL_INLINE V back_between_knots(const KnottedScale& scale, V y) {
  V x{}, from{}, slope{}, rise{};
  for (const KnottedScale::Piece& piece : scale.pieces) {
    const auto here = y >= (&piece == scale.pieces.data() ? -kInf : piece.y);
    x = here ? all<V>(piece.x) : x;
    from = here ? all<V>(piece.y) : from;
    slope = here ? all<V>(piece.slope) : slope;
    rise = here ? all<V>(piece.rise) : rise;
  }
  const V w = rise == 0 ? V{} : rise * (y - from);
  return x + slope * (rise == 0
                          ? y - from
                          : exponential_less_one(w, exponential(w)) / rise);
}

template <typename V>
V back(const InverseScale& inverse, V y) {
  const Scale& scale = inverse.scale;
  if (scale.link != Link::kNone) {
    const V odds = exponential(lesser(y, all<V>(700)));
    return scale.link == Link::kLogit ? odds / (1 + odds)
           : y == kInf                ? y
                                      : odds;
  }
  if (scale.has_knots()) {
    const V x = back_between_knots(scale.knotted, y);
    return y == 0 || scale.sign * x < 0 ? V{} : x;
  }
  const V u = (y - inverse.image) * (1 / scale.unit);
  return y == 0 ? y : scale.origin + scale.unit * back_in_units(inverse, u);
}

template <typename V>
struct Moments {
  V first, second;
};

// The mean of x - centre, and its mean square in the scale's unit, where y is
// normal. Unless x is lognormal, they come from the five-point Gauss-Hermite
// rule.
template <typename V>
EBKERNEL_INLINE Moments<V> moments_back(const InverseScale& inverse, V mean,
                                        V sd, V centre) {
  if (inverse.scale.link == Link::kLog) {
    const V variance = lesser(sd * sd, all<V>(100));
    const V rate = exponential(lesser(mean + variance / 2, all<V>(250)));
    const V gap = rate - centre;
    return {gap, gap * gap +
                     rate * rate *
                         exponential_less_one(variance, exponential(variance))};
  }
  constexpr double kNodes[5]{0, 1.355626179974266, -1.355626179974266,
                             2.856970013872806, -2.856970013872806};
  constexpr double kWeights[5]{8.0 / 15, 0.2220759220056126, 0.2220759220056126,
                               0.01125741132772069, 0.01125741132772069};
  const double per_unit = 1 / inverse.scale.unit;
  Moments<V> sums{};
  EBKERNEL_UNROLL
  for (int k = 0; k < 5; ++k) {
    const V gap = back(inverse, mean + kNodes[k] * sd) - centre;
    sums.first += kWeights[k] * gap;
    sums.second += kWeights[k] * (gap * per_unit) * (gap * per_unit);
  }
  return sums;
}

}  // namespace EBKERNEL_LANES

}  // namespace ebkernel

#endif
