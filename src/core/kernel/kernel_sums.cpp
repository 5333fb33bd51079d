#include "kernel/kernel_sums.h"

#include "kernel/kernel_sweep.h"
#include "kernel/plain_rule.h"

namespace ebkernel {

CommonDensity::CommonDensity(const Points& sources, double bandwidth,
                             double target_s, Context& context)
    : target_s_(target_s),
      kernel_(Kernel(bandwidth, target_s).or_nearest(sources[0].s)),
      width_(kernel_.s() * std::sqrt(kernel_.variance(sources[0].s))),
      atoms_(as_atoms(sources), width_, width_, context) {
  const double weight = total_weight(atoms_.thinned(width_).components());
  least_mass_ = std::max(0.25, 1e-10 * weight);
  // A narrow kernel magnifies whatever is cut off.
  reach_ = width_ * gaussian_reach(weight / std::min(bandwidth, 1.0));
}

// Among the data nothing underflows, and a plain sum is three times quicker
// than a posterior.
KernelSums CommonDensity::near_sums(double x, double offset) const {
  const Components& atoms = atoms_.thinned(width_).components();
  const double inverse = 1 / width_;
  auto atom = std::partition_point(
      atoms.begin(), atoms.end(),
      [&](const Component& each) { return each.minus(x) - offset < -reach_; });
  KernelSums sums{0, 0, 0};
  for (; atom != atoms.end(); ++atom) {
    const double gap = atom->minus(x) - offset;
    if (gap > reach_) break;
    const double z = gap * inverse;
    const double term = atom->weight * std::exp(-z * z / 2);
    sums = {sums.mass + term, sums.score + term * z,
            sums.curvature + term * z * z};
  }
  return {sums.mass, sums.score / sums.mass, sums.curvature / sums.mass - 1};
}

// Equation (16), solved for g' / g.
KernelSums CommonDensity::far_sums(double x, double offset,
                                   Posterior& workspace) const {
  atoms_.condition(x, offset, width_, workspace);
  const double score =
      limit_size((workspace.mean_from(x) - offset) / width_, 1e130);
  const double sd = limit_size(workspace.sd() / width_, 1e130);
  return {std::exp(workspace.log_marginal + kLogRootTwoPi + std::log(width_)),
          score, square(score) + square(sd) - 1};
}

KernelSums CommonDensity::at(double x, double offset,
                             Posterior& workspace) const {
  KernelSums sums = near_sums(x, offset);
  if (!(sums.mass >= least_mass_)) sums = far_sums(x, offset, workspace);
  const double own_width = kernel_.s() * std::sqrt(kernel_.own_variance());
  const double ratio = target_s_ / width_;
  return {sums.mass * (own_width / width_), sums.score * ratio,
          sums.curvature * ratio * ratio};
}

void kernel_sums(const Rows& sources, const Rows& targets, double bandwidth,
                 bool exact, Context& context, const SumsSink& sink,
                 double enough) {
  if (!(targets.s_low <= targets.s_high)) return;
  if (exact) {
    plain_sums(sources, targets, bandwidth, context, sink);
  } else if (sources.common_s() && targets.common_s()) {
    const CommonDensity density(sorted_points(sources, context), bandwidth,
                                targets.s_low, context);
    context.for_blocks(targets.size, kHeavyBlock, [&](Index begin, Index end) {
      Posterior workspace;
      for (Index i = begin; i < end; ++i) {
        if (!targets.used(i)) continue;
        sink.take(i, density.at(targets.x[i], targets.offset_at(i), workspace));
      }
    });
  } else {
    sweep_sums(sources, targets, bandwidth, enough, context, sink);
  }
}

}  // namespace ebkernel
