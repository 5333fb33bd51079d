// A kernel rule applied through curves, one for each level of s. Curves are
// what can be made monotone, and they cost the same for any number of
// bandwidths (fitting.md).
#pragma once

#include "kernel/blend.h"

namespace ebkernel {

// Writes one estimate for each row of `targets`.
void apply_curves(const Rows& sources, const Rows& targets, const Blend& blend,
                  bool monotone, Context& context, double* out);

}  // namespace ebkernel
