// A monotone map from the user's x to a scale y on which the standard error no
// longer follows the estimate. If the variance of x is proportional to V(x),
// that map is the integral of 1 / sqrt(V). Here V is a quadratic, as it is for
// binomial and Poisson counts, skewed means and ratios (Morris, 1982), and then
// the map and its inverse have closed forms.
#ifndef EBKERNEL_CORE_ERRORS_SCALE_H
#define EBKERNEL_CORE_ERRORS_SCALE_H

#include "base/numeric.h"

namespace ebkernel {

// With d = (x - origin) / unit, V is slope^2 + 2 bend d + curvature d^2 from
// `low` to `high`, and is held at its end values beyond them.
struct Scale {
  double origin = 0, unit = 1;
  double slope = 1, bend = 0, curvature = 0;
  double low = 0, high = 0;  // in d

  // The root of V, which is dx / dy, at this d.
  double slope_at(double d) const {
    d = std::clamp(d, low, high);
    return std::sqrt(
        std::max(square(slope) + d * (2 * bend + curvature * d), 0.0));
  }

  // The integral of 1 / sqrt(V) from 0 to d, where sqrt(V) is `root`.
  double integral(double d, double root) const {
    const double inside = std::clamp(d, low, high);
    const double beyond = d == inside ? 0.0 : (d - inside) / root;
    if (inside == 0) return beyond;
    const double half = inside / (root + slope);
    const double k = std::sqrt(std::fabs(curvature));
    if (k < 1e-9) return 2 * half + beyond;
    return 2 / k *
               (curvature > 0 ? std::atanh(std::min(k * half, 1 - 1e-16))
                              : std::atan(k * half)) +
           beyond;
  }

  // The y of the origin. It makes the map take zero to zero.
  double image() const { return origin == 0 ? 0.0 : origin / slope; }

  double forward(double x) const {
    const double d = (x - origin) / unit;
    return x == 0 ? 0.0 : image() + unit * integral(d, slope_at(d));
  }
};

// What the inverse map needs, worked out once.
struct InverseScale {
  explicit InverseScale(const Scale& forward)
      : scale(forward),
        image(forward.image()),
        low_slope(forward.slope_at(forward.low)),
        high_slope(forward.slope_at(forward.high)),
        low(forward.integral(forward.low, low_slope)),
        high(forward.integral(forward.high, high_slope)) {}

  Scale scale;
  double image, low_slope, high_slope;
  double low, high;  // in (y - image) / unit
};

}  // namespace ebkernel

#endif
