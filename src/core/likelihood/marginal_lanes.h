// The marginal density of some points under normal components of a prior, with
// its derivatives. It is all that the parametric fits need of a likelihood.
#pragma once

#include "likelihood/families.h"
#include "likelihood/point_blocks.h"
#include "likelihood/smooth_lanes.h"

namespace ebkernel {

inline namespace EBKERNEL_LANES {

// Under one component, the density is exp(-exponent) * d[0]. In the same way,
// d[j] stands for its derivative of order j in the component's mean. By the
// heat equation, d[2] is twice the derivative in the component's variance.
struct EBKERNEL_ALIGNED Marginal {
  Lanes mean, variance;  // of the component, which the caller sets
  Lanes exponent;
  Lanes d[5];
  Lanes precision;  // of the row about the mean, times d[0]
};

// For additive errors: a sum over the normal components of the errors.
EBKERNEL_INLINE void set_additive_marginal(const PointBlocks& points,
                                           Index first, Marginal& out) {
  const Lanes gap = load(&points.x[first]) - out.mean;
  const Index scales = points.scales_at(first);
  Marginal sums{};
  sums.mean = out.mean;
  sums.variance = out.variance;

  // The widest comes first, since it has the least exponent.
  for (Index k = scales; k-- > 0;) {
    const Index at = points.place_of(first) + k * PointBlocks::kSize;
    const Lanes precision = 1 / (sums.variance + load(&points.variance[at]));

    // Hermite polynomials give the derivatives of a normal density.
    const Lanes d1 = gap * precision;
    const Lanes d2 = d1 * d1 - precision;
    const Lanes d3 = d1 * (d2 - 2 * precision);
    const Lanes d4 = d1 * d3 - 3 * precision * d2;

    Lanes value = load(&points.scale_weight[at]) * root(precision);
    if (k + 1 == scales) {
      sums.exponent = 0.5 * gap * d1;
    } else {
      value *= exponential(sums.exponent - 0.5 * gap * d1);
    }

    sums.d[0] += value;
    sums.d[1] += value * d1;
    sums.d[2] += value * d2;
    sums.d[3] += value * d3;
    sums.d[4] += value * d4;
    sums.precision += value * precision;
  }
  out = sums;
}

// Sums the derivatives over the nodes of an integral. A derivative in the
// component's mean may be taken of the likelihood or of the component's
// density, and is more accurate for the wider of the two.
struct EBKERNEL_ALIGNED DerivativeSums {
  EBKERNEL_INLINE void operator()(Lanes step, const Slopes& at, Lanes weight) {
    const auto of_prior = (prior_precision > 0) | (weight == 0);
    const Lanes l1 = of_prior ? step * prior_precision : at.first;
    const Lanes l2 = of_prior ? -prior_precision : at.second;
    const Lanes l3 = of_prior ? Lanes{} : at.third;
    const Lanes l4 = of_prior ? Lanes{} : at.fourth;

    // Faa di Bruno's formula, from the derivatives of the log.
    d[0] += weight;
    d[1] += weight * l1;
    d[2] += weight * (l1 * l1 + l2);
    d[3] += weight * (l1 * (l1 * l1 + 3 * l2) + l3);
    d[4] +=
        weight * (l1 * (l1 * (l1 * l1 + 6 * l2) + 4 * l3) + 3 * l2 * l2 + l4);
  }

  Lanes prior_precision;  // zero where the component is the narrower
  Lanes d[5];
};

// For a family with a link: a trapezoid sum about the posterior mode.
template <typename Rows>
EBKERNEL_INLINE void set_smooth_marginal(const PointBlocks& points, Index first,
                                         Marginal& out) {
  constexpr double kModeTolerance = 0.1;

  // Nodes lie about 1.15 posterior sds apart, and at most 0.7 units of the
  // link, which resolves the likelihood's own curvature.
  constexpr double kSquaredSds = 1.3;
  constexpr double kLeastPrecision = 2;

  const SmoothLanes<Rows> rows(points.likelihood, &points.data[first]);
  const Lanes per_s = 1 / root(load(&points.variance[points.place_of(first)]));
  const Lanes units = rows.error() * per_s;
  const Mode mode = rows.mode(units * (out.mean - load(&points.x[first])),
                              units * units * out.variance, kModeTolerance);

  DerivativeSums sums{};
  sums.prior_precision = mode.narrowing > 2 ? 1 / mode.variance : Lanes{};
  const Lanes spacing =
      1 /
      root(mode.narrowing / (kSquaredSds * mode.variance) + kLeastPrecision);
  rows.integrate(mode, Lanes{},
                 mode.variance > Mode::kAtomVariance ? spacing : Lanes{}, sums);

  // Back from the link's scale to that of x.
  const Lanes score = sums.d[1] / sums.d[0];
  out.precision =
      greater(score * sums.d[1] - sums.d[2], Lanes{}) * units * units * per_s;
  out.exponent = -mode.height;
  Lanes factor = per_s;

  for (Index j = 0; j < 5; ++j) {
    out.d[j] = sums.d[j] * factor;
    factor *= units;
  }
}

// Completes the marginals of `count` components, for the points from `first`.
using SetMarginals = void (*)(const PointBlocks& points, Index first,
                              Index count, Marginal* marginals);

inline void set_additive_marginals(const PointBlocks& points, Index first,
                                   Index count, Marginal* marginals) {
  for (Index k = 0; k < count; ++k) {
    set_additive_marginal(points, first, marginals[k]);
  }
}

template <typename Rows>
void set_smooth_marginals(const PointBlocks& points, Index first, Index count,
                          Marginal* marginals) {
  for (Index k = 0; k < count; ++k) {
    set_smooth_marginal<Rows>(points, first, marginals[k]);
  }
}

inline SetMarginals marginals_for(const Likelihood& likelihood) {
  SetMarginals function = set_additive_marginals;
  Families::visit(likelihood->name(), [&](auto type) {
    using Type = decltype(type);
    if constexpr (Type::kHasLink) {
      function = set_smooth_marginals<typename Type::Type::Rows>;
    }
  });
  return function;
}

}  // namespace EBKERNEL_LANES

}  // namespace ebkernel
