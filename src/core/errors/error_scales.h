// Student's t as a scale mixture of normals: the error is N(0, s^2 exp(u)), and
// exp(-u) is chi-squared over its degrees of freedom. The integral over u is a
// trapezoid sum, whose relative error is the same at any distance, provided
// that the nodes reach far enough for that row (docs/accuracy.md).
#pragma once

#include <vector>

#include "errors/observations.h"
#include "numerics/lanes.h"

namespace ebkernel {

inline namespace EBKERNEL_LANES {

template <typename V>
class ErrorScales {
 public:
  // `distance` is the row's from the bulk of the prior, in units of its s.
  // A `corrected` error has finer nodes, at fixed places of the spline, so that
  // the sum stays a smooth function of s. `place` is that of the row's s.
  ErrorScales(V df, V distance, bool corrected = false, V place = V{},
              Precision precision = Precision::kFull)
      : half_(lesser(df, all<V>(kNormalDf)) / 2) {
    // Each end is where the density of u has fallen by exp(-depth).
    const V depth =
        (corrected ? kSplineDepth : kDepths[static_cast<Index>(precision)]) /
        half_;
    const V spread = root(2 * depth);
    const V below = logarithm(1 + depth + spread);
    const V above = lesser(depth + 1, spread + depth / 2);
    const V far = greater(distance / root(2 * half_), all<V>(1e-100));
    const V reach = 2 * logarithm(far) + logarithm(1 + 1 / (far * far));
    const auto normal = df >= kNormalDf;
    step_ = kSteps[static_cast<Index>(precision)] / root(half_ + 2.5);
    if (corrected)
      step_ = lesser(step_, all<V>(0.75 * VarianceSpline::kSpacing));
    u_ = normal ? V{} : -below;
    last_ = normal ? V{} : above + reach;
    step_ = greater(step_, (last_ - u_) / kMostNodes);
    if (!corrected) return;
    constexpr double kRounder = 0x1.8p52;
    const V steps = ((u_ + place) / step_ + kRounder) - kRounder;
    u_ = normal ? u_ : steps * step_ - place;
  }

  // Positive while some node is left.
  V left() const { return last_ + step_ / 2 - u_; }
  void advance() { u_ += step_; }

  V log_variance() const { return u_; }

  // Up to a constant. `inverse` is exp(-log_variance()).
  V log_weight(V inverse) const {
    return left() > 0 ? half_ * ((1 - inverse) - u_) : all<V>(-kInf);
  }

 private:
  // For each Precision. The step is in sds of u. tests/core checks the error of
  // each (docs/accuracy.md).
  static constexpr std::array<double, 3> kSteps{1.35, 1.7, 2};
  static constexpr std::array<double, 3> kDepths{10, 6, 4};
  // A spline may raise a node's weight 3,000 times.
  static constexpr double kSplineDepth = 14;
  // Enough for a row 1e300 s away, at the least df.
  static constexpr double kMostNodes = 3e4;

  V half_;
  V step_;
  V u_;
  V last_;
};

// The same nodes as a list, for a distance below 1e100.
inline std::vector<ErrorScale> error_scales(
    const ErrorLaw& law, double s, double distance,
    Precision precision = Precision::kFull) {
  if (law.df >= kNormalDf) return {{1, 1}};
  std::vector<ErrorScale> scales;
  const double place = law.spline.place_of(s);
  for (ErrorScales<double> node(law.df, distance, law.spline.heights, place,
                                precision);
       node.left() > 0; node.advance()) {
    const double variance = std::exp(node.log_variance());
    scales.push_back(
        {variance, std::exp(node.log_weight(1 / variance)) *
                       law.spline.at(place + node.log_variance())});
  }
  const double total = total_weight(scales);
  for (ErrorScale& scale : scales) scale.weight /= total;
  return scales;
}

}  // namespace EBKERNEL_LANES

}  // namespace ebkernel
