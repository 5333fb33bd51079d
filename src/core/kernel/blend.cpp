#include "kernel/blend.h"

#include "kernel/exact.h"
#include "kernel/kernel_sums.h"
#include "kernel/tabulated.h"

namespace ebkernel {
namespace {

// Writes each used target's shift, before truncation, to `shifts`.
void sum_shifts(const Rows& sources, const Rows& targets, const Blend& blend,
                Context& context, double* shifts) {
  std::vector<double> tail_shares(blend.has_tail() ? targets.size : 0);

  SumsSink sink;
  sink.column = shifts;
  sink.needs_curvature = false;
  if (blend.is_single() && blend.limits.max_shift > 0) {
    sink.largest_score = blend.limits.max_shift / blend.weights[0];
  }

  for (Index k = 0; k < blend.bandwidths.size(); ++k) {
    sink.take = [&](Index i, const KernelSums& sums) {
      double tail_share = 0;
      if (blend.has_tail()) {
        if (k == 0) tail_shares[i] = blend.tail_share(sums.mass);
        tail_share = tail_shares[i];
      }

      const double term = blend.weight(k, tail_share) * sums.score;
      shifts[i] = k == 0 ? term : shifts[i] + term;
    };

    kernel_sums(sources, targets, blend.bandwidths[k], blend.exact, context,
                sink);
  }
}

void apply_summed(const Rows& sources, const Rows& targets, const Blend& blend,
                  Context& context, double* out) {
  sum_shifts(sources, targets, blend, context, out);

  context.for_blocks(targets.size, kLightBlock, [&](Index begin, Index end) {
    // Local copies tell the compiler that writing `out` cannot change them.
    const Rows rows = targets;
    const Limits limits = blend.limits;

    for (Index i = begin; i < end; ++i) {
      const double x = rows.x[i];
      const double s = rows.s_at(i);
      out[i] = rows.used(i) ? limits.estimate(x, s, out[i]) : unshrunk(x, s);
    }
  });
}

}  // namespace

void apply_blend(const Rows& sources, const Rows& targets, const Blend& blend,
                 Context& context, double* out) {
  if (blend.exact && blend.is_single()) {
    const paper::Options options{blend.bandwidths[0], blend.weights[0],
                                 blend.limits.max_shift, blend.limits.bound};
    exact_estimates(sources, targets, options, context, out);
  } else if (!blend.exact && sources.common_s() && targets.common_s()) {
    apply_tabulated(sources, targets, blend, context, out);
  } else {
    apply_summed(sources, targets, blend, context, out);
  }
}

}  // namespace ebkernel
