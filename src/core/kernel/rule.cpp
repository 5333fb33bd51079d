#include "kernel/rule.h"

#include "kernel/kernel_sums.h"
#include "numerics/table.h"

namespace ebkernel {
namespace {

// In units of s: a twentieth of the error that the package promises.
constexpr double kTableTolerance = 5e-8;

// For sources with one s and targets with one s.
void apply_tabulated(const Rows& sources, const Rows& targets,
                     const Blend& blend, Context& context, double* out) {
  const double s = targets.s_low;
  const Points sorted = sorted_points(sources, context);
  std::vector<CommonDensity> densities;
  densities.reserve(blend.bandwidths.size());
  for (const double bandwidth : blend.bandwidths)
    densities.emplace_back(sorted, bandwidth, s);
  const auto shift_at = [&](double x, double offset) {
    double share = 0, shift = 0;
    for (Index k = 0; k < densities.size(); ++k) {
      const KernelSums sums = densities[k].at(x, offset);
      if (k == 0) share = blend.tail_share(sums.mass);
      shift += blend.weight(k, share) * sums.score;
    }
    return shift;
  };
  // Few rows repay only wide cells; many need cells that seldom fail.
  const Lattice lattice(densities[0].width() / (targets.size < 2500     ? 1
                                                : targets.size < 200000 ? 2
                                                                        : 4));
  const auto evaluate = [&](const auto& nodes, double* values) {
    context.for_blocks(nodes.size(), 512, [&](Index begin, Index end) {
      for (Index k = begin; k < end; ++k)
        values[k] = shift_at(nodes[k].centre, nodes[k].step);
    });
  };
  const Table table(
      targets.size, [&](Index i) { return targets.x[i]; }, lattice,
      {1, false, evaluate, [](auto...) { return kTableTolerance; }}, context);
  context.for_blocks(targets.size, kLightBlock, [&](Index begin, Index end) {
    // Local copies tell the compiler that writing `out` cannot change them.
    const double* x = targets.x;
    const double unit = s;
    const Blend limits{{}, {}, {}, 0, blend.max_shift, blend.bound};
    Table::Found found;
    std::array<double, kLocatedRows> shifts{};
    std::vector<Index> absent;
    for (Index first = begin; first < end; first += found.size) {
      table.find(x + first, first, end, found, absent);
      table.evaluate(found, 0, shifts.data());
      double* to = out + first;
      const Index size = found.size;
      EBKERNEL_SIMD
      for (Index k = 0; k < size; ++k)
        to[k] = limits.estimate(x[first + k], unit, shifts[k]);
    }
    for (Index i = begin; i < end && targets.s_stride > 0; ++i) {
      if (targets.s[i] != s) absent.push_back(i);
    }
    for (Index k = 0; k < absent.size(); ++k) {
      if (k % kHeavyBlock == 0) context.poll();
      const Index i = absent[k];
      out[i] = targets.used(i) ? limits.estimate(x[i], s, shift_at(x[i], 0))
                               : unshrunk(x[i], targets.s_at(i));
    }
  });
}

void apply_summed(const Rows& sources, const Rows& targets, const Blend& blend,
                  Context& context, double* out) {
  const double enough = blend.tail_mass == 0 && blend.max_shift > 0
                            ? blend.max_shift / blend.weights[0]
                            : kInf;
  std::vector<double> shares(blend.tail_mass > 0 ? targets.size : 0);
  for (Index k = 0; k < blend.bandwidths.size(); ++k) {
    kernel_sums(sources, targets, blend.bandwidths[k], blend.exact, context,
                {[&](Index i, const KernelSums& sums) {
                   if (k == 0 && !shares.empty()) {
                     shares[i] = blend.tail_share(sums.mass);
                   }
                   const double term =
                       blend.weight(k, shares.empty() ? 0.0 : shares[i]) *
                       sums.score;
                   out[i] = k == 0 ? term : out[i] + term;
                 },
                 out},
                enough);
  }
  context.for_blocks(targets.size, kLightBlock, [&](Index begin, Index end) {
    for (Index i = begin; i < end; ++i) {
      const double x = targets.x[i];
      const double s = targets.s_at(i);
      out[i] = targets.used(i) ? blend.estimate(x, s, out[i]) : unshrunk(x, s);
    }
  });
}

}  // namespace

void apply_blend(const Rows& sources, const Rows& targets, const Blend& blend,
                 Context& context, double* out) {
  if (!blend.exact && sources.common_s() && targets.common_s()) {
    apply_tabulated(sources, targets, blend, context, out);
  } else {
    apply_summed(sources, targets, blend, context, out);
  }
}

}  // namespace ebkernel
