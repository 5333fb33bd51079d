// Runs paper_rule.h on many rows. Each thread works on one block of targets at
// a time, and holds the kernels of one target. So the time is the number of
// sources times the number of targets, but the memory is linear.
#pragma once

#include "kernel/kernel.h"
#include "kernel/paper_rule.h"

namespace ebkernel {

// Writes one estimate for each row of `targets`.
void exact_estimates(const Rows& sources, const Rows& targets,
                     const paper::Options& options, Context& context,
                     double* out);

// Calls `sink` for every used row of `targets`.
void exact_sums(const Rows& sources, const Rows& targets, double bandwidth,
                Context& context, const SumsSink& sink);

}  // namespace ebkernel
