// How the prior of the rows' true variances departs from a scaled inverse
// chi-squared: their ratio, as a cubic B-spline in the log variance that is
// level beyond its ends. A row's posterior departs from its t by the same
// ratio.
#pragma once

#include <array>

#include "base/limits.h"

namespace ebkernel {

struct VarianceSpline {
  // Between knots, in log variance: the sd of a log variance with 8 df.
  static constexpr double kSpacing = 0.5;

  const double* heights = nullptr;  // positive; null for no departure
  Index size = 0;                   // at least 4
  double origin = 0;                // the log variance of the first height

  bool exists() const { return heights != nullptr; }

  // Of an error with this scale, from the origin.
  double place_of(double s) const { return 2 * std::log(s) - origin; }

  // The first of the four heights that count at a place, and the values
  // of their B-splines there.
  Index basis_at(double place, std::array<double, 4>& basis) const {
    const double knot =
        std::min(place > kSpacing ? place * (1 / kSpacing) - 1 : 0.0,
                 static_cast<double>(size) - 3 - 1e-9);
    const auto first = static_cast<int>(knot);
    const double t = knot - first;
    const double rest = 1 - t;
    basis = {rest * rest * rest / 6, 2.0 / 3 - t * t * (1 - t / 2),
             2.0 / 3 - rest * rest * (1 - rest / 2), t * t * t / 6};
    return static_cast<Index>(first);
  }

  double at(double place) const {
    if (!heights) return 1;

    std::array<double, 4> basis{};
    const double* near = heights + basis_at(place, basis);
    return basis[0] * near[0] + basis[1] * near[1] + basis[2] * near[2] +
           basis[3] * near[3];
  }

  // For errors that are measured in this unit.
  VarianceSpline in_unit(double unit) const {
    return {heights, size, origin - 2 * std::log(unit)};
  }
};

}  // namespace ebkernel
