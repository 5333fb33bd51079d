// Rows that were measured on the same samples share part of their error. A
// prior that is fitted to them takes it up as a narrow part near zero, and no
// table of x and s can tell that from a true effect. So under such a part a
// cautious claim must clear zero by a margin. Parts that are wide or far from
// zero have none, and neither has a true spike. The limits are in standard
// errors, and were set by bench/shared.R.
#ifndef EBKERNEL_CORE_ERRORS_SHARED_ERROR_H
#define EBKERNEL_CORE_ERRORS_SHARED_ERROR_H

#include "numerics/lanes.h"

namespace ebkernel {

inline namespace EBKERNEL_LANES {

// The margin is whole for a part up to the first distance from zero and the
// first sd, and fades out by the second of each.
constexpr double kSharedBias = 1, kNoSharedBias = 1.8;
// An sd of 0.6 is an inflation of the errors by 1.17.
constexpr double kSharedSd = 0.6, kNoSharedSd = 1.1;
// The largest bias, and about two of those sds.
constexpr double kSharedMargin = 2;

template <typename V>
EBKERNEL_INLINE V fading(V value, double whole, double none) {
  return lesser(greater((none - value) * (1 / (none - whole)), V{}), all<V>(1));
}

// For a part of the prior with this mean and sd, in units of the row's
// standard error or of the table's typical one, whichever is the larger. The
// margin is in units of the row's.
template <typename V>
EBKERNEL_INLINE V shared_margin(V mean, V sd) {
  return kSharedMargin * fading(magnitude(mean), kSharedBias, kNoSharedBias) *
         fading(sd, kSharedSd, kNoSharedSd);
}

}  // namespace EBKERNEL_LANES

}  // namespace ebkernel

#endif
