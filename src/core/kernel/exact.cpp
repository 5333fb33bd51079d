#include "kernel/exact.h"

namespace ebkernel {
namespace {

// Sorting makes the sums independent of the order of the rows.
paper::Sample sample_of(const Rows& sources, Context& context) {
  const PointRows sorted(sorted_points(sources, context));
  return {sorted.x, sorted.s, sorted.weight};
}

// The number of targets that take about a millisecond.
Index targets_in_block(const paper::Sample& sample) {
  return kLightBlock / sample.x.n_elem + 1;
}

}  // namespace

void exact_estimates(const Rows& sources, const Rows& targets,
                     const paper::Options& options, Context& context,
                     double* out) {
  const paper::Sample sample = sample_of(sources, context);

  const auto estimate_block = [&](Index begin, Index end) {
    for (Index i = begin; i < end; ++i) {
      const double x = targets.x[i];
      const double s = targets.s_at(i);
      out[i] = targets.used(i) ? paper::estimate(x, s, sample, options)
                               : unshrunk(x, s);
    }
  };
  context.for_blocks(targets.size, targets_in_block(sample), estimate_block);
}

void exact_sums(const Rows& sources, const Rows& targets, double bandwidth,
                Context& context, const SumsSink& sink) {
  const paper::Sample sample = sample_of(sources, context);

  const auto sum_block = [&](Index begin, Index end) {
    for (Index i = begin; i < end; ++i) {
      if (!targets.used(i)) continue;

      const double s = targets.s_at(i);
      const paper::Kernels kernels =
          paper::kernels_at(targets.x[i], s, sample, bandwidth);
      const double density = paper::density(kernels);
      const double scale = std::exp(kernels.log_factor + kLogRootTwoPi);

      const KernelSums sums{density * scale * bandwidth,
                            paper::derivative(kernels) / density,
                            paper::second_derivative(kernels) / density};
      sink.take(i, sums.rescaled(s / kernels.unit));
    }
  };
  context.for_blocks(targets.size, targets_in_block(sample), sum_block);
}

}  // namespace ebkernel
