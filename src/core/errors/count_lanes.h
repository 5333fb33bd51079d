// The likelihood of several counts side by side, and its integral against a
// normal prior. Places are log odds or log rates, measured from each row's x.
// The integrals are trapezoid sums, which converge geometrically for so smooth
// a function (docs/accuracy.md). No lane's result depends on another's.
#pragma once

#include "base/count.h"
#include "numerics/lanes.h"

namespace ebkernel {

inline namespace EBKERNEL_LANES {

// A log likelihood, less its value at x, and its first four derivatives.
struct EBKERNEL_ALIGNED Slopes {
  Lanes value, first, second, third, fourth;
};

// The mode of a count's posterior under one normal prior.
struct EBKERNEL_ALIGNED Mode {
  Lanes mean, variance;  // of that prior
  Lanes step;            // from the prior's mean to the mode
  Slopes at;
  Lanes height;     // the log of the likelihood times exp(-z^2 / 2) there
  Lanes narrowing;  // the prior's variance over the posterior's
};

class EBKERNEL_ALIGNED CountLanes {
 public:
  explicit EBKERNEL_INLINE CountLanes(const Count* counts) {
    for (Index j = 0; j < kWidth; ++j) {
      events_[j] = counts[j].events;
      others_[j] = counts[j].others;
    }
    share_ = (lesser(events_, others_) + 0.5) / (events_ + others_ + 1);
  }

  // As Count::error().
  EBKERNEL_INLINE Lanes error() const {
    return 1 / root((lesser(events_, others_) + 0.5) * (1 - share_));
  }

  // It is written for the rarer outcome, and from x, so that no digits are lost
  // for any number of trials.
  EBKERNEL_INLINE Slopes at(Lanes place) const {
    const Lanes side = events_ > others_ ? all(-1) : all(1);
    const Lanes fewer = lesser(events_, others_), trials = events_ + others_;
    const Lanes t = side * place;
    const Lanes odds = exponential(lesser(t, all(300)));
    const Lanes rise = share_ * exponential_less_one(t, odds);
    const Lanes inverse = 1 / (1 + rise);
    const Lanes log_rise =
        largest(magnitude(rise)) < 1e-17
            ? rise
            : logarithm(1 + rise) + (rise - ((1 + rise) - 1)) * inverse;
    const Lanes expected = trials * share_ * odds * inverse;
    const Lanes rest = (1 - share_) * inverse, bend = -expected * rest;
    return {fewer * t - trials * log_rise, side * (fewer - expected), bend,
            side * bend * (2 * rest - 1), bend * (1 - 6 * rest * (1 - rest))};
  }

  // By Newton's method, until a step is under `tolerance` posterior sds.
  EBKERNEL_INLINE Mode mode(Lanes mean, Lanes variance,
                            double tolerance) const {
    mean = within(mean, 200);
    variance = lesser(greater(variance, all(1e-100)), all(1e4));
    const Lanes odds = variance * (events_ + others_) * share_ * (1 - share_);
    Lanes step = lesser(greater(-mean * odds / (1 + odds), -variance * others_),
                        variance * events_);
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

  // The prior is written as an even row of normal pieces with the variance
  // `piece`, whose own posterior modes are `spacing` apart. A variance of zero
  // gives plain nodes, and a spacing of zero one piece. Each goes to
  // visit(step, slopes, weight), where the weights sum to the marginal
  // likelihood over exp(height).
  template <typename Visit>
  EBKERNEL_INLINE void integrate(const Mode& mode, Lanes piece, Lanes spacing,
                                 Visit& visit) const {
    const Lanes precision = 1 / (spacing > 0 ? mode.variance - piece : all(1));
    const Lanes factor = spacing * root(precision) * std::exp(-kLogRootTwoPi);
    const Lanes widening = root(1 - piece * mode.at.second);
    visit(mode.step, mode.at, spacing > 0 ? factor * widening : 1 / widening);
    for (const double side : {-1.0, 1.0}) {
      Lanes open = spacing, distance{};
      for (int node = 0; largest(open) > 0 && node < kMostNodesAside; ++node) {
        distance += spacing;
        const Lanes step = mode.step + side * distance;
        const Slopes here = at(mode.mean + step);
        const Lanes centre = step - piece * here.first;
        const Lanes fall = here.value - mode.height -
                           0.5 * (piece * here.first * here.first +
                                  centre * centre * precision);
        const Lanes weight = factor * root(1 - piece * here.second) *
                             exponential(lesser(fall, all(kDepth)));
        visit(open > 0 ? step : mode.step, here, open > 0 ? weight : Lanes{});
        // The square of a rate gives weight to nodes that lie further out.
        open = fall + 2 * distance > -kDepth ? open : Lanes{};
      }
    }
  }

 private:
  // Newton's steps are at most 1, and no rate is below exp(-60).
  static constexpr int kMostRounds = 60;
  // The sum ends where its terms have fallen by exp(-kDepth). The most nodes
  // then reach that far for a prior whose sd is 20.
  static constexpr double kDepth = 10;
  static constexpr int kMostNodesAside = 250;

  Lanes events_, others_, share_;
};

}  // namespace EBKERNEL_LANES

}  // namespace ebkernel
