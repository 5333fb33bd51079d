// How much wider than its fit a part of an estimated prior may be. The variance
// of n values with variance V is known only to within V sqrt(2 / n).
#pragma once

#include "bayes/component.h"

namespace ebkernel {

// The least uncertainty, as a share of the error's variance. However many the
// rows, a systematic error of a twentieth of s is not to be taken for signal.
constexpr double kLeastUncertainty = 0.045;

// Sets the uncertainty of each of the `parts` of a prior for these points, and
// takes its weight for its number of observations.
void set_uncertainty(const Points& points, Components& parts);

}  // namespace ebkernel
