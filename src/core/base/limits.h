// Limits that the core and the R code share. R reads them from here.
#pragma once

#include "base/numeric.h"

namespace ebkernel {

// Standard errors beyond these count as zero and as infinite.
constexpr double kSmallestS = 1e-300;
constexpr double kLargestS = 1e300;

// A strip of s is the doubles that differ only in this many last bits, which is
// a 64th of an octave.
constexpr int kBitsInStrip = 46;

// From this many degrees of freedom on, an error counts as normal.
constexpr double kNormalDf = 1e7;
// Fewer than this count as this many.
constexpr double kLeastDf = 0.5;

// The optimality gap, in log likelihood, that the maximum-likelihood prior aims
// for with n rows, and the one above which it has not converged. Rounding in a
// log likelihood grows with n.
inline double npmle_tolerance(double n) { return std::max(1e-8, 1e-10 * n); }
inline double npmle_acceptable_gap(double n) {
  return std::max(1e-3, 40 * npmle_tolerance(n));
}

}  // namespace ebkernel
