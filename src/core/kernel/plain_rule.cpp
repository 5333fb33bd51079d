#include "kernel/plain_rule.h"

namespace ebkernel {

void plain_sums(const Rows& sources, const Rows& targets, double bandwidth,
                Context& context, const SumsSink& sink) {
  const Points points = sorted_points(sources, context);
  const Index block = kLightBlock / points.size() + 1;
  context.for_blocks(targets.size, block, [&](Index begin, Index end) {
    for (Index i = begin; i < end; ++i) {
      if (!targets.used(i)) continue;
      const double s = targets.s_at(i), offset = targets.offset_at(i);
      const Kernel kernel = Kernel(bandwidth, s).or_nearest(sources.s_low);
      DirectSum sum(kernel);
      for (const Point& source : points)
        sum.add(source.minus(targets.x[i]) - offset, source.s, source.weight);
      sink.take(i, kernel.in_units_of(s, sum.sums()));
    }
  });
}

}  // namespace ebkernel
