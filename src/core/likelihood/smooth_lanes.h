// The integral of a smooth, log-concave likelihood against a normal prior, for
// the Rows of any family with a link. Places are on the link's scale, measured
// from each row's x. The integrals are trapezoid sums, which converge
// geometrically for so smooth a function (docs/accuracy.md). No lane's result
// depends on another's.
//
// Beside what families.h lists, these Rows have:
//
//   information()                   minus the second derivative at x
//   least_slope(), largest_slope()  the limits of the first derivative
//   link_curvature(value)           m'' / m', for the inverse link m
#pragma once

#include "likelihood/family.h"
#include "likelihood/slopes_lanes.h"

namespace ebkernel {

inline namespace EBKERNEL_LANES {

// The mode of a row's posterior under one normal prior.
struct EBKERNEL_ALIGNED Mode {
  Lanes mean, variance;  // of that prior
  Lanes step;            // from the prior's mean to the mode
  Slopes at;
  Lanes height;     // the log of the likelihood times exp(-z^2 / 2) there
  Lanes narrowing;  // the prior's variance over the posterior's

  // A prior this narrow is treated as an atom.
  static constexpr double kAtomVariance = 1e-90;
};

template <typename Rows>
class EBKERNEL_ALIGNED SmoothLanes {
 public:
  EBKERNEL_INLINE SmoothLanes(const Likelihood& likelihood, const Datum* data)
      : rows_(likelihood, data), direction_(likelihood.direction) {}

  EBKERNEL_INLINE Lanes error() const { return rows_.error(); }

  EBKERNEL_INLINE Slopes at(Lanes place) const {
    Slopes slopes = rows_.at(direction_ * place);
    slopes.first *= direction_;
    slopes.third *= direction_;
    return slopes;
  }

  // By Newton's method, until a step is under `tolerance` posterior sds.
  EBKERNEL_INLINE Mode mode(Lanes mean, Lanes variance,
                            double tolerance) const {
    mean = within(mean, kFarthestMean);
    variance =
        lesser(greater(variance, all(kLeastVariance)), all(kLargestVariance));

    Lanes step = first_step(mean, variance);
    for (int round = 0;; ++round) {
      const Slopes here = at(mean + step);
      const Lanes narrowing = 1 - variance * here.second;
      const Lanes move = (variance * here.first - step) / narrowing;
      const Lanes excess =
          move * move * narrowing - square(tolerance) * variance;

      if (largest(excess) <= 0 || round == kMostRounds) {
        const Lanes height = here.value - step * step / (2 * variance);
        return {mean, variance, step, here, height, narrowing};
      }
      step += excess > 0 ? within(move, 1) : Lanes{};
    }
  }

  // The prior is written as an evenly spaced row of normal pieces with the
  // variance `piece`, whose own posterior modes are `spacing` apart. A variance
  // of zero gives plain nodes, and a spacing of zero one piece. Each goes to
  // visit(step, slopes, weight), where the weights sum to the marginal
  // likelihood over exp(height).
  template <typename Visit>
  EBKERNEL_INLINE void integrate(const Mode& mode, Lanes piece, Lanes spacing,
                                 Visit& visit) const {
    // The pieces' means have a normal distribution with this precision.
    const Lanes precision = 1 / (spacing > 0 ? mode.variance - piece : all(1));
    const Lanes factor = spacing * root(precision) * kNormalPeak;

    const Lanes widening = root(1 - piece * mode.at.second);
    visit(mode.step, mode.at, spacing > 0 ? factor * widening : 1 / widening);

    for (const double side : {-1.0, 1.0}) {
      Lanes open = spacing;  // positive in the lanes that are not finished
      Lanes distance{};
      for (int node = 0; largest(open) > 0 && node < kMostNodesAside; ++node) {
        distance += spacing;
        const Lanes step = mode.step + side * distance;
        const Slopes here = at(mode.mean + step);

        const Lanes piece_mean = step - piece * here.first;
        const Lanes log_height = here.value - mode.height -
                                 0.5 * (piece * here.first * here.first +
                                        piece_mean * piece_mean * precision);
        const Lanes weight = factor * root(1 - piece * here.second) *
                             exponential(lesser(log_height, all(kDepth)));
        visit(open > 0 ? step : mode.step, here, open > 0 ? weight : Lanes{});

        // The square of a rate gives weight to nodes that lie further out.
        open = log_height + 2 * distance > -kDepth ? open : Lanes{};
      }
    }
  }

 private:
  // These limits keep the arithmetic finite.
  static constexpr double kFarthestMean = 200;
  static constexpr double kLeastVariance = 1e-100;
  static constexpr double kLargestVariance = 1e4;
  // Newton's steps are at most 1, and no rate is below exp(-60).
  static constexpr int kMostRounds = 60;
  // The sum ends where its terms have fallen by exp(-kDepth). The most nodes
  // then reach that far for a prior whose sd is 20.
  static constexpr double kDepth = 10;
  static constexpr int kMostNodesAside = 250;

  // The step under a normal likelihood, within what the true slopes allow.
  EBKERNEL_INLINE Lanes first_step(Lanes mean, Lanes variance) const {
    const Lanes odds = variance * rows_.information();
    const Lanes step = -direction_ * mean * odds / (1 + odds);
    return direction_ * lesser(greater(step, variance * rows_.least_slope()),
                               variance * rows_.largest_slope());
  }

  Rows rows_;
  double direction_;
};

}  // namespace EBKERNEL_LANES

}  // namespace ebkernel
