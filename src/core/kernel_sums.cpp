#include "kernel_sums.h"

#include "kernel_sweep.h"

namespace ebkernel {
namespace {

void direct_sums(const Rows& sources, const Rows& targets, double bandwidth,
                 Context& context, const SumsSink& sink) {
  const Index block = kLightBlock / sources.size + 1;
  context.for_blocks(targets.size, block, [&](Index begin, Index end) {
    for (Index i = begin; i < end; ++i) {
      if (!targets.used(i)) continue;
      const double s = targets.s_at(i);
      const Kernel kernel = Kernel(bandwidth, s).or_nearest(sources.s_low);
      DirectSum sum(kernel);
      for (Index k = 0; k < sources.size; ++k) {
        if ((k + 1) % kLightBlock == 0) context.poll();
        if (!sources.used(k)) continue;
        sum.add((sources.x[k] - targets.x[i]) +
                    (sources.offset_at(k) - targets.offset_at(i)),
                sources.s_at(k), sources.weight_at(k));
      }
      sink(i, kernel.in_units_of(s, sum.sums()));
    }
  });
}

}  // namespace

CommonDensity::CommonDensity(const Rows& sources, double bandwidth,
                             double target_s, Context& context)
    : target_s_(target_s),
      kernel_(Kernel(bandwidth, target_s).or_nearest(sources.s_low)),
      width_(kernel_.s() * std::sqrt(kernel_.variance(sources.s_low))),
      atoms_(as_atoms(sorted_points(sources, context)), width_, width_,
             context) {}

double CommonDensity::score(double x, double offset,
                            Posterior& workspace) const {
  atoms_.condition(x, offset, width_, workspace);
  // Equation (16), solved for g' / g.
  return limit_size((workspace.mean_from(x) - offset) / width_, 1e130) *
         (target_s_ / width_);
}

KernelSums CommonDensity::at(double x, double offset,
                             Posterior& workspace) const {
  const double slope = score(x, offset, workspace);
  const double own_width = kernel_.s() * std::sqrt(kernel_.own_variance());
  const double excess = square(limit_size(workspace.sd() / width_, 1e130)) - 1;
  return {
      std::exp(workspace.log_marginal + kLogRootTwoPi + std::log(own_width)),
      slope, square(slope) + excess * square(target_s_ / width_)};
}

void kernel_sums(const Rows& sources, const Rows& targets, double bandwidth,
                 bool exact, Context& context, const SumsSink& sink) {
  if (!(targets.s_low <= targets.s_high)) return;
  if (exact) {
    direct_sums(sources, targets, bandwidth, context, sink);
  } else if (sources.common_s() && targets.common_s()) {
    const CommonDensity density(sources, bandwidth, targets.s_low, context);
    context.for_blocks(targets.size, kHeavyBlock, [&](Index begin, Index end) {
      Posterior workspace;
      for (Index i = begin; i < end; ++i) {
        if (!targets.used(i)) continue;
        sink(i, density.at(targets.x[i], targets.offset_at(i), workspace));
      }
    });
  } else {
    sweep_sums(sources, targets, bandwidth, context, sink);
  }
}

}  // namespace ebkernel
