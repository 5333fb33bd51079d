#include "kernel/kernel_sums.h"

#include "kernel/common_density.h"
#include "kernel/exact.h"
#include "kernel/sweep/kernel_sweep.h"

namespace ebkernel {
namespace {

void common_sums(const Rows& sources, const Rows& targets, double bandwidth,
                 Context& context, const SumsSink& sink) {
  const Points sorted = sorted_points(sources, context);
  const CommonDensity density(sorted, bandwidth, targets.s_low);

  context.for_blocks(targets.size, kHeavyBlock, [&](Index begin, Index end) {
    for (Index i = begin; i < end; ++i) {
      if (!targets.used(i)) continue;
      sink.take(i, density.at(targets.x[i], targets.offset_at(i)));
    }
  });
}

}  // namespace

void kernel_sums(const Rows& sources, const Rows& targets, double bandwidth,
                 bool exact, Context& context, const SumsSink& sink) {
  if (!targets.any_used()) return;

  if (exact) {
    exact_sums(sources, targets, bandwidth, context, sink);
  } else if (sources.common_s() && targets.common_s()) {
    common_sums(sources, targets, bandwidth, context, sink);
  } else {
    sweep_sums(sources, targets, bandwidth, context, sink);
  }
}

}  // namespace ebkernel
