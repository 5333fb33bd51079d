#include "kernel/curve_rule.h"

#include <memory>

#include "kernel/curve_levels.h"
#include "numerics/curve.h"

namespace ebkernel {
namespace {

// Knots evaluated in one go, which bounds the memory.
constexpr Index kBatchKnots = Index{1} << 21;

struct LevelCurve {
  double s;
  Curve curve;
};
using Curves = std::vector<std::unique_ptr<LevelCurve>>;

// Points that stand for many rows are joined to this spacing, in units of s.
// Raw rows are all knots, so that each gets its own isotonic estimate.
double knot_spacing(const Rows& sources) {
  if (sources.weight == nullptr) return 0;
  return sources.common_s() ? 1.0 / 256 : 1.0 / 32;
}

std::vector<Index> levels_in(const Rows& targets, const CurveLevels& levels,
                             Context& context) {
  if (targets.common_s()) return {levels.find(targets.s_low)};

  std::vector<char> seen(CurveLevels::count());
  for (Index i = 0; i < targets.size; ++i) {
    if (i % kLightBlock == 0) context.poll();
    if (targets.used(i)) seen[levels.find(targets.s_at(i))] = 1;
  }

  std::vector<Index> found;
  for (Index level = 0; level < seen.size(); ++level) {
    if (seen[level] != 0) found.push_back(level);
  }
  return found;
}

// The limits are themselves non-decreasing in x, so they can be restored after
// pooling without undoing it.
void make_monotone(const Blend& blend, const double* x, const double* weights,
                   double s, Index size, double* values) {
  make_isotonic(weights, size, values);
  for (Index k = 0; k < size; ++k) {
    values[k] = std::clamp(values[k], blend.limits.estimate(x[k], s, -kInf),
                           blend.limits.estimate(x[k], s, kInf));
  }
}

// Curves for the `wanted` levels, counted from the first of them.
Curves draw_curves(const Rows& sources, const CurveLevels& levels,
                   const std::vector<Index>& wanted, const Blend& blend,
                   bool monotone, Context& context) {
  Curves curves(wanted.empty() ? 0 : wanted.back() - wanted[0] + 1);
  for (Index first = 0, next = 0; first < wanted.size(); first = next) {
    Points points;
    std::vector<Index> starts{0};
    for (; next < wanted.size() && points.size() < kBatchKnots; ++next) {
      context.poll();
      const Points more =
          levels.knots(wanted[next], knot_spacing(sources), context);
      points.insert(points.end(), more.begin(), more.end());
      starts.push_back(points.size());
    }

    const PointRows knots(points);
    std::vector<double> values(points.size());
    apply_blend(sources, knots.view(), blend, context, values.data());
    context.for_each(next - first, [&](Index k) {
      const Index at = starts[k];
      const Index size = starts[k + 1] - at;
      if (monotone) {
        make_monotone(blend, &knots.x[at], &knots.weight[at], knots.s[at], size,
                      &values[at]);
      }
      curves[wanted[first + k] - wanted[0]] = std::make_unique<LevelCurve>(
          LevelCurve{knots.s[at], Curve(&knots.x[at], &values[at],
                                        &knots.weight[at], size)});
    });
  }
  return curves;
}

// The shift is s^2 times the score, so a row with a smaller s than its curve's
// takes a share of the curve's shift. As a mean of x and the curve, its
// estimate is non-decreasing if the curve is.
double estimate_on(const LevelCurve& level, double x, double s) {
  const double on_curve = level.curve.at(x);
  if (s == level.s) return on_curve;

  const double share = std::min(square(s / level.s), 1.0);
  return (1 - share) * x + share * on_curve;
}

}  // namespace

void apply_curves(const Rows& sources, const Rows& targets, const Blend& blend,
                  bool monotone, Context& context, double* out) {
  const CurveLevels levels(sources, context);
  const std::vector<Index> wanted = levels_in(targets, levels, context);

  // The bound waits for the end, where it also holds beyond the knots.
  Blend unbounded = blend;
  unbounded.limits.bound = kLargest;
  const Curves curves =
      draw_curves(sources, levels, wanted, unbounded, monotone, context);

  context.for_blocks(targets.size, kLightBlock, [&](Index begin, Index end) {
    const Rows rows = targets;
    const double bound = blend.limits.bound;
    Index number = 0;
    double last_s = missing_value();

    for (Index i = begin; i < end; ++i) {
      const double x = rows.x[i];
      const double s = rows.s_at(i);
      if (s != last_s || !std::isfinite(x)) {
        if (!rows.used(i)) {
          out[i] = unshrunk(x, s);
          continue;
        }
        number = levels.find(s) - wanted[0];
        last_s = s;
      }
      out[i] = limit_size(estimate_on(*curves[number], x, s), bound);
    }
  });
}

}  // namespace ebkernel
