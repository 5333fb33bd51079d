// The kernel density at many targets, by the method that suits their errors.
#pragma once

#include "kernel/kernel.h"

namespace ebkernel {

// Calls `sink` for every used row of `targets`.
void kernel_sums(const Rows& sources, const Rows& targets, double bandwidth,
                 bool exact, Context& context, const SumsSink& sink);

}  // namespace ebkernel
