#include "kernel/rule.h"

#include "kernel/curve_rule.h"

namespace ebkernel {
namespace {

// Well above every fitted s, a row has no narrow kernels, and the inflated rule
// is itself nearly linear. Returns the s from which it needs no fallback.
double end_of_fallback(const Rows& sources, const Blend& blend) {
  constexpr double kWellAbove = 1.5;
  const bool inflated = !blend.has_tail() && blend.weights[0] > 1;
  if (!inflated) return kInf;
  return kWellAbove * sources.s_high;
}

void mix_in_fallback(const Rows& sources, const Rows& targets,
                     const LinearFallback& fallback, const Blend& blend,
                     Context& context, double* out) {
  const double from = fallback.least_onset();
  const double to = end_of_fallback(sources, blend);
  if (targets.s_high <= from) return;

  context.for_blocks(targets.size, kLightBlock, [&](Index begin, Index end) {
    for (Index i = begin; i < end; ++i) {
      const double s = targets.s_at(i);
      if (!(s > from && s < to && targets.used(i))) continue;

      const double x = targets.x[i];
      const LinearFallback::Row row = fallback.at(x, s);
      const double linear = blend.limits.estimate(x, s, row.shift);
      out[i] = (1 - row.share) * out[i] + row.share * linear;
    }
  });
}

}  // namespace

void apply_rule(const Rows& sources, const Rows& targets,
                const KernelRule& rule, Context& context, double* out) {
  if (rule.curves) {
    apply_curves(sources, targets, rule.blend, rule.monotone, context, out);
  } else {
    apply_blend(sources, targets, rule.blend, context, out);
  }

  if (rule.fallback) {
    mix_in_fallback(sources, targets, *rule.fallback, rule.blend, context, out);
  }
}

}  // namespace ebkernel
