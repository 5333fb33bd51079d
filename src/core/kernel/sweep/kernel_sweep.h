// Brown's (2008) kernel sums for unequal s, in linear time after a sort. The
// targets are visited in order of s while sources enter running grids, so the
// rule's sharp cut-off in s is kept exactly (docs/architecture.md).
#pragma once

#include "kernel/kernel.h"

namespace ebkernel {

// Calls `sink` for every used row of `targets`.
void sweep_sums(const Rows& sources, const Rows& targets, double bandwidth,
                Context& context, const SumsSink& sink);

}  // namespace ebkernel
