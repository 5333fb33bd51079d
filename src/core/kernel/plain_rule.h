// The paper's rule, as it is written. Row i's estimate is
//
//   x_i + v s_i^2 g'(x_i) / g(x_i),   v = 1 + h^2,                         (17)
//
// with g the kernel density (18) and g' its slope (19). This file sums those
// kernels directly; Blend::estimate() in rule.h adds the limits (28) and (29).
// Everything else in this folder is a faster or a tuned form of these sums.
#pragma once

#include "kernel/kernel.h"

namespace ebkernel {

// Calls `sink` for every used row of `targets`. Time is sources times targets,
// and memory is linear.
void plain_sums(const Rows& sources, const Rows& targets, double bandwidth,
                Context& context, const SumsSink& sink);

}  // namespace ebkernel
