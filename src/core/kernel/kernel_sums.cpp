#include "kernel/kernel_sums.h"

#include "kernel/kernel_sweep.h"
#include "kernel/plain_rule.h"
#include "numerics/gauss_rule.h"

namespace ebkernel {

CommonDensity::CommonDensity(const Points& sources, double bandwidth,
                             double target_s)
    : sources_(sources),
      target_s_(target_s),
      kernel_(Kernel(bandwidth, target_s).or_nearest(sources[0].s)),
      width_(kernel_.s() * std::sqrt(kernel_.variance(sources[0].s))),
      thinned_(thin_points(sources, 2 * width_, kMostNodes)),
      least_mass_(std::max(0.25, 1e-10 * total_weight(thinned_)) * bandwidth *
                  kernel_.s() / width_),
      // A narrow kernel magnifies whatever is cut off.
      reach_(
          gaussian_reach(total_weight(thinned_) / std::min(bandwidth, 1.0))) {}

// It walks outwards from the target on each side, while a point could count.
KernelSums CommonDensity::sum_within(const Points& points, const Point& target,
                                     double reach) const {
  DirectSum sum(kernel_);
  const auto add = [&](const Point& point) {
    const double gap = point.minus(target);
    return std::fabs(gap) <= reach * width_ &&
           sum.add(gap, point.s, point.weight);
  };
  const auto next =
      std::lower_bound(points.begin(), points.end(), target, by_position);
  for (auto point = next; point != points.end() && add(*point);) ++point;
  for (auto point = next; point != points.begin() && add(point[-1]);) --point;
  return sum.sums();
}

KernelSums CommonDensity::at(double x, double offset) const {
  const Point target = make_point(x, offset, 0, 1);
  KernelSums sums = sum_within(thinned_, target, reach_);
  if (!(sums.mass >= least_mass_)) sums = sum_within(sources_, target, kInf);
  return kernel_.in_units_of(target_s_, sums);
}

void kernel_sums(const Rows& sources, const Rows& targets, double bandwidth,
                 bool exact, Context& context, const SumsSink& sink,
                 double enough) {
  if (!(targets.s_low <= targets.s_high)) return;
  if (exact) {
    plain_sums(sources, targets, bandwidth, context, sink);
  } else if (sources.common_s() && targets.common_s()) {
    const Points sorted = sorted_points(sources, context);
    const CommonDensity density(sorted, bandwidth, targets.s_low);
    context.for_blocks(targets.size, kHeavyBlock, [&](Index begin, Index end) {
      for (Index i = begin; i < end; ++i) {
        if (!targets.used(i)) continue;
        sink.take(i, density.at(targets.x[i], targets.offset_at(i)));
      }
    });
  } else {
    sweep_sums(sources, targets, bandwidth, enough, context, sink);
  }
}

}  // namespace ebkernel
