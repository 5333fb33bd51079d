#include "kernel/common_density.h"

#include "kernel/direct_sum.h"
#include "numerics/gauss_rule.h"

namespace ebkernel {

CommonDensity::CommonDensity(const Points& sources, double bandwidth,
                             double target_s)
    : sources_(sources),
      target_s_(target_s),
      kernel_(Kernel(bandwidth, target_s).or_nearest(sources[0].s)),
      variance_(kernel_.variance(sources[0].s)),
      width_(kernel_.s() * std::sqrt(variance_)),
      thinned_(thin_points(sources, 2 * width_, kMostNodes)) {
  // Thinning errs by a tiny share of the total weight. That is negligible
  // beside a quarter of one source's peak, and beside this share of them all.
  constexpr double kLeastShare = 1e-10;
  const double weight = total_weight(thinned_);
  const double least_peaks = std::max(0.25, kLeastShare * weight);
  least_mass_ = least_peaks * bandwidth * kernel_.s() / width_;

  // The score divides by the bandwidth, which magnifies what is cut off.
  reach_ = gaussian_reach(weight / std::min(bandwidth, 1.0));
}

// Walks outwards from the target on each side, until the terms are negligible.
KernelSums CommonDensity::sum_within(const Points& points, const Point& target,
                                     double reach) const {
  DirectSum sum(kernel_);
  const auto add = [&](const Point& point) {
    const double gap = point.minus(target);
    if (std::fabs(gap) > reach * width_) return false;
    return sum.add(gap, variance_, point.weight);
  };

  const auto next =
      std::lower_bound(points.begin(), points.end(), target, by_position);
  for (auto above = next; above != points.end(); ++above) {
    if (!add(*above)) break;
  }

  for (auto below = next; below != points.begin(); --below) {
    if (!add(*(below - 1))) break;
  }
  return sum.sums();
}

KernelSums CommonDensity::at(double x, double offset) const {
  const Point target = make_point(x, offset, 0, 1);

  KernelSums sums = sum_within(thinned_, target, reach_);
  if (!(sums.mass >= least_mass_)) sums = sum_within(sources_, target, kInf);

  return sums.rescaled(target_s_ / kernel_.s());
}

}  // namespace ebkernel
