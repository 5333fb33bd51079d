// Stein's unbiased estimate of a kernel rule's risk, and the blend of
// bandwidths that makes it least (methods.Rmd).
#pragma once

#include "kernel/rule.h"

namespace ebkernel {

// The estimated total risk over that of the unshrunk data, for the rows that
// the rule was fitted to. `freedom` is the share of a row's noise that is left
// in its x: 1, or less for residuals.
double relative_risk(const Rows& sources, const Blend& blend, double freedom,
                     Context& context);

// A blend without limits.
Blend tune_blend(const Rows& sources, bool exact, Context& context);

}  // namespace ebkernel
