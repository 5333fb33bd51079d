// The blend of bandwidths with the least estimated risk. Remark 5 of the paper
// suggests other bandwidths for the tails than for the bulk, and this has both.
#pragma once

#include "kernel/blend.h"
#include "kernel/linear_fallback.h"

namespace ebkernel {

// A blend without limits, for a sample that stands for `count` rows.
Blend tune_blend(const Rows& sample, double count,
                 const LinearFallback& fallback, bool exact, Context& context);

}  // namespace ebkernel
