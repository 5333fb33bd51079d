// What the likelihoods' inner loops take and give, for kWidth rows at a time.
#pragma once

#include "measurement/variance_spline.h"
#include "numerics/lanes.h"
#include "numerics/wide.h"

namespace ebkernel {

inline namespace EBKERNEL_LANES {

// A log likelihood, less its value at x, and its first four derivatives.
struct EBKERNEL_ALIGNED Slopes {
  Lanes value, first, second, third, fourth;
};

// The additive errors of some rows.
struct EBKERNEL_ALIGNED ErrorLanes {
  Lanes variance;  // s^2
  Lanes df;
  Lanes gap;  // between x and the bulk of the prior; negative within the bulk
  const VarianceSpline* spline;  // in the unit of the other fields
};

}  // namespace EBKERNEL_LANES

}  // namespace ebkernel
