// The t likelihood: (x - value) / s is Student's t. As a scale mixture, the
// error is N(0, s^2 exp(u)), where exp(-u) is chi-squared over its degrees of
// freedom. A VarianceSpline may reweight that mixture.
#pragma once

#include "likelihood/family.h"
#include "likelihood/slopes_lanes.h"

namespace ebkernel {

inline namespace EBKERNEL_LANES {

// The nodes of a trapezoid sum over u. Its relative error is the same at any
// distance, provided that the nodes reach far enough for that row
// (docs/accuracy.md). V is double or Lanes.
template <typename V>
class ScaleNodes {
 public:
  // `distance` is the row's from the bulk of the prior, in units of its s. With
  // a spline, `place` is that of the row's s on it.
  ScaleNodes(V df, V distance, bool has_spline, V place, Precision precision)
      : half_df_(lesser(df, all<V>(kNormalDf)) / 2) {
    const Accuracy accuracy = accuracy_of(precision);

    // Each end is where the density of u has fallen by exp(-depth).
    const V depth = (has_spline ? kSplineDepth : accuracy.depth) / half_df_;
    const V normal_end = root(2 * depth);
    const V below = logarithm(1 + depth + normal_end);
    const V above = lesser(depth + 1, normal_end + depth / 2);

    // An outlier moves the posterior of u up by log(1 + distance^2 / df).
    const V far = greater(distance / root(2 * half_df_), all<V>(1e-100));
    const V move = 2 * logarithm(far) + logarithm(1 + 1 / (far * far));

    const auto is_normal = df >= kNormalDf;
    u_ = is_normal ? V{} : -below;
    last_ = is_normal ? V{} : above + move;

    step_ = accuracy.step / root(half_df_ + 2.5);
    if (has_spline) step_ = lesser(step_, all<V>(kSplineStep));
    step_ = greater(step_, (last_ - u_) / kMostNodes);

    // Nodes at fixed places of the spline keep the sum a smooth function of s.
    if (has_spline) {
      const V steps = ((u_ + place) / step_ + kRounder) - kRounder;
      u_ = is_normal ? u_ : steps * step_ - place;
    }
  }

  // Positive while some node is left.
  V left() const { return last_ + step_ / 2 - u_; }
  void advance() { u_ += step_; }

  V log_variance() const { return u_; }

  // Up to a constant. `inverse` is exp(-log_variance()).
  V log_weight(V inverse) const {
    return left() > 0 ? half_df_ * ((1 - inverse) - u_) : all<V>(-kInf);
  }

 private:
  struct Accuracy {
    double step;  // in sds of u
    double depth;
  };

  // tests/core checks the error of each (docs/accuracy.md).
  static Accuracy accuracy_of(Precision precision) {
    if (precision == Precision::kFull) return {1.35, 10};
    if (precision == Precision::kFair) return {1.7, 6};
    return {2, 4};
  }

  // A spline may raise a node's weight 3,000 times, and has detail on the scale
  // of its knots.
  static constexpr double kSplineDepth = 14;
  static constexpr double kSplineStep = 0.75 * VarianceSpline::kSpacing;
  // Enough for a row 1e300 s away, at the least df.
  static constexpr double kMostNodes = 3e4;

  V half_df_;
  V step_;
  V u_;
  V last_;
};

class StudentT : public Family {
 public:
  static constexpr const char* kName = "t";
  std::string name() const override { return kName; }

  double log_density(const Point& row, const Likelihood& likelihood,
                     double value) const override {
    const double df = likelihood.df;
    const double z = row.minus(value) / row.s;
    const double log_constant = log_gamma((df + 1) / 2) - log_gamma(df / 2) -
                                std::log(df / 2) / 2 - kLogRootTwoPi;
    return log_constant - (df + 1) / 2 * std::log1p(z * z / df) -
           std::log(row.s);
  }

  std::vector<ErrorScale> error_scales(const Likelihood& likelihood, double s,
                                       double distance,
                                       Precision precision) const override {
    const VarianceSpline& spline = likelihood.spline;
    const double place = spline.place_of(s);

    std::vector<ErrorScale> scales;
    ScaleNodes<double> node(likelihood.df, distance, spline.exists(), place,
                            precision);
    for (; node.left() > 0; node.advance()) {
      const double u = node.log_variance();
      scales.push_back(
          {u, node.log_weight(std::exp(-u)) + std::log(spline.at(place + u))});
    }
    return scales;
  }

  double reach(const Likelihood& likelihood,
               double normal_reach) const override {
    const double df = likelihood.df;
    return std::sqrt(df * std::expm1(square(normal_reach) / (df + 1)));
  }

  // As in normal.h.
  template <typename Visit>
  static EBKERNEL_INLINE Lanes each_scale(const ErrorLanes& errors,
                                          Visit& visit) {
    // These limits keep the variances finite.
    constexpr double kFarthest = 1e20;
    constexpr double kLargestLog = 150;

    const VarianceSpline& spline = *errors.spline;
    const Lanes place = logarithm(errors.variance) - spline.origin;
    const Lanes distance = greater(errors.gap, Lanes{}) / root(errors.variance);
    ScaleNodes<Lanes> node(errors.df, lesser(distance, all(kFarthest)),
                           spline.exists(), place, Precision::kFull);

    Lanes total{};
    for (; largest(node.left()) > 0; node.advance()) {
      const Lanes u = node.log_variance();
      const Lanes factor = exponential(lesser(u, all(kLargestLog)));
      Lanes weight = exponential(node.log_weight(1 / factor));
      if (spline.exists()) {
        for (Index j = 0; j < kWidth; ++j) {
          weight[j] *= spline.at(place[j] + u[j]);
        }
      }

      total += weight;
      visit(errors.variance * factor, weight);
    }
    return total;
  }

  // These ignore any spline, and give only two derivatives.
  class Rows {
   public:
    EBKERNEL_INLINE Rows(const Likelihood& likelihood, const Datum* /*data*/)
        : df_(likelihood.df) {}

    EBKERNEL_INLINE Lanes error() const { return all(1); }

    // `place` is in units of s.
    EBKERNEL_INLINE Slopes at(Lanes place) const {
      const Lanes squared = place * place;
      const Lanes inverse = 1 / (df_ + squared);
      return {-(df_ + 1) / 2 * logarithm(1 + squared / df_),
              -(df_ + 1) * inverse * place,
              (df_ + 1) * inverse * (2 * inverse * squared - 1), Lanes{},
              Lanes{}};
    }

   private:
    double df_;
  };
};

}  // namespace EBKERNEL_LANES

}  // namespace ebkernel
