#include "kernel/plain_rule.h"

#include "base/arma.h"

namespace ebkernel {
namespace {

// One target's sums, in units of its s. `gap` is each source's x minus its own.
KernelSums sums_at(const arma::vec& gap, const arma::vec& source_s,
                   const arma::vec& weight, const Kernel& kernel) {
  // Brown (2008), 4.13: v max(s_k^2, s^2) - s_k^2, which is h^2 for equal s.
  arma::vec variance = source_s;
  variance.transform([&](double s) { return kernel.variance(s); });
  const arma::vec distance = arma::clamp(gap / kernel.s(), -1e130, 1e130);
  const arma::vec slope = distance / variance;
  const arma::vec exponent = distance % slope / 2;
  // Measured from the nearest source, the kernels cannot all underflow.
  const double nearest = exponent.min();
  const arma::vec kernels = weight % arma::exp(nearest - exponent) %
                            arma::sqrt(kernel.own_variance() / variance);
  const double density = arma::accu(kernels);           // (18)
  const double derivative = arma::dot(kernels, slope);  // (19)
  const double second = arma::dot(kernels, arma::square(slope) - 1 / variance);
  return {density * std::exp(-nearest), derivative / density, second / density};
}

}  // namespace

void plain_sums(const Rows& sources, const Rows& targets, double bandwidth,
                Context& context, const SumsSink& sink) {
  // In order of s, the sources that a target admits (4.14) come first.
  Points points = sorted_points(sources, context);
  context.sort(points.begin(), points.end(), by_error);
  const PointRows columns(points);
  const arma::vec x(columns.x), offset(columns.offset), s(columns.s),
      weight(columns.weight);
  const Index block = kLightBlock / points.size() + 1;
  context.for_blocks(targets.size, block, [&](Index begin, Index end) {
    for (Index i = begin; i < end; ++i) {
      if (!targets.used(i)) continue;
      const Kernel kernel = Kernel(bandwidth, targets.s_at(i)).or_nearest(s[0]);
      const auto admits = [&](double each) { return kernel.admits(each); };
      const auto n = static_cast<Index>(
          std::partition_point(s.begin(), s.end(), admits) - s.begin());
      const arma::vec gap =
          (x.head(n) - targets.x[i]) + (offset.head(n) - targets.offset_at(i));
      sink.take(i, kernel.in_units_of(
                       targets.s_at(i),
                       sums_at(gap, s.head(n), weight.head(n), kernel)));
    }
  });
}

}  // namespace ebkernel
