// With one s, the shift is a smooth function of x alone. So it is interpolated
// in a table wherever the targets are dense (docs/accuracy.md).
#pragma once

#include "kernel/blend.h"

namespace ebkernel {

// As apply_blend(), for sources that share one s and targets that share one s.
void apply_tabulated(const Rows& sources, const Rows& targets,
                     const Blend& blend, Context& context, double* out);

}  // namespace ebkernel
