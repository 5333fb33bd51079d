// How much variance the data could hide in a component of a fitted prior, and
// what that means for a point mass at zero. Every posterior uses these rules.
#pragma once

#include "base/numeric.h"

namespace ebkernel {

// The least hidden variance, as a share of the error's variance. However many
// the rows, a systematic error of a twentieth of s is not to be taken for
// signal.
constexpr double kLeastUncertainty = 0.045;

// As a share of the variance of one observation, for a component that stands
// for this many `rows`. That variance is known only to within sqrt(2 / rows).
inline double hidden_share(double rows) {
  // A component may be wider by this many standard errors of its variance. That
  // gives intervals their level on the faint priors of bench/calibration.R.
  constexpr double kStandardErrors = 1.48;
  // With few observations, a variance's upper limit lies further out.
  constexpr double kSkewOfLimit = 1.2;

  const double relative = kStandardErrors * std::sqrt(2 / std::max(rows, 1.0));
  return relative * (1 + kSkewOfLimit * relative * relative);
}

// Data cannot tell a point mass from a narrow normal distribution. So part of a
// posterior's mass at zero is spread as a hump. Its share rises between these
// two masses, so it hardly touches the false sign rate of a row that might be a
// discovery.
constexpr double kHumpFrom = 0.2, kHumpWhole = 0.8;

}  // namespace ebkernel
