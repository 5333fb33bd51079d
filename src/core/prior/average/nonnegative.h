// A normal mixture always has some mass below zero. A non-negative prior is
// written as a spike at zero and components that lie six sds or more above it,
// which leaves less than 1e-9 there.
#pragma once

#include "bayes/component.h"

namespace ebkernel {

// Wider components are shared out along a ladder of narrow ones, whose lowest
// rungs suit errors of `s`. Mass below zero goes to the spike.
Components make_nonnegative(const Components& components, double s);

}  // namespace ebkernel
