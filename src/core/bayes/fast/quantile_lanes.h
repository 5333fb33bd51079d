// A quantile of several rows' posteriors, by Halley's method on the log of the
// nearer tail, kept within a bracket. The only atom must be at zero. A step is
// two long chains of operations, so searches are quicker if they take turns.
#ifndef EBKERNEL_CORE_BAYES_FAST_QUANTILE_LANES_H
#define EBKERNEL_CORE_BAYES_FAST_QUANTILE_LANES_H

#include "bayes/fast/posterior_lanes.h"

namespace ebkernel {

inline namespace EBKERNEL_LANES {

class EBKERNEL_ALIGNED QuantileSearch {
 public:
  void start(const LanePosterior& posterior, double p,
             const Tails<Lanes>& at_zero, Lanes sd) {
    side_ = p <= 0.5 ? 1 : -1;
    goal_ = std::min(p, 1 - p);
    sd_ = sd;
    const Lanes outer = p <= 0.5 ? at_zero.below : at_zero.above;
    // In terms of side * value the tail is the lower one. By Cantelli's
    // inequality the quantile lies within these limits.
    const Lanes centre = side_ * posterior.mean_from(Lanes{});
    low_ = centre - 1.001 * std::sqrt(1 / goal_) * sd;
    high_ = centre + 1.001 * sd;
    low_ = outer < goal_ ? greater(low_, Lanes{}) : low_;
    high_ = outer < goal_ ? high_ : lesser(high_, Lanes{});
    open_ =
        ((outer < goal_) & (outer + at_zero.at >= goal_)) ? Lanes{} : all(1);
    value_ = open_ > 0 ? first_guess(posterior, outer) : Lanes{};
  }

  bool done() const { return largest(open_) == 0; }

  // The mass below the present value, and its first two derivatives.
  void measure(const LanePosterior& posterior) {
    value_ = ((open_ == 0) | ((value_ > low_) & (value_ < high_)))
                 ? value_
                 : (low_ + high_) / 2;
    const Lanes place = value_ - side_ * posterior.anchor;
    Lanes mass{}, density{}, slope{};
    for (const auto* term = posterior.begin; term != posterior.end; ++term) {
      const Lanes gap = (place - side_ * term->mean) * term->precision;
      const Lanes z = lesser(magnitude(gap), all(100));
      if (largest(-z) < -10) {
        mass += gap > 0 ? term->probability : Lanes{};
        continue;
      }
      const Lanes height = term->probability * exponential(-0.5 * z * z);
      const Lanes beyond = height * scaled_normal_tail(z);
      const Lanes own = height * term->precision;
      mass += gap > 0 ? term->probability - beyond : beyond;
      density += own;
      slope -= own * term->precision * (gap > 0 ? z : -z);
    }
    const Lanes factor = posterior.inverse * 0.3989422804014327;
    mass_ = mass * posterior.inverse + 1e-300;
    density_ = density * factor + 1e-100;
    slope_ = slope * factor;
  }

  EBKERNEL_INLINE void step() {
    low_ = mass_ < goal_ ? value_ : low_;
    high_ = mass_ < goal_ ? high_ : value_;
    const Lanes excess = logarithm(mass_ * (1 / goal_));
    const Lanes reach = 1 / density_;
    const Lanes bend = excess * (1 - slope_ * reach * mass_ * reach) / 2;
    value_ -=
        open_ > 0 ? excess * mass_ * reach / (1 + within(bend, 0.6)) : Lanes{};
    // The last step cubes this error.
    open_ = ((magnitude(excess) + magnitude(bend) < 5e-4) &
             (density_ * sd_ > 1e-3 * goal_))
                ? Lanes{}
                : open_;
  }

  // NaN where the search has not ended.
  Lanes result() const {
    return open_ > 0 ? all(missing_value()) : side_ * value_ + 0.0;
  }

 private:
  // Roughly, the least value at which one term alone has the goal's mass below
  // it. A hump at zero is narrow, so it needs only what the other terms leave
  // of `outer`, the mass below zero.
  Lanes first_guess(const LanePosterior& posterior, Lanes outer) const {
    Lanes least = high_;
    for (const auto* term = posterior.begin; term != posterior.end; ++term) {
      const Lanes whole =
          term->variance > 0 ? term->probability * posterior.inverse : Lanes{};
      const Lanes centre = side_ * (posterior.anchor + term->mean);
      const Lanes needed =
          centre == 0 ? goal_ - (outer - whole / 2) : all(goal_);
      const Lanes able =
          ((needed > 0.01 * goal_) & (whole > 1.1 * needed)) ? all(1) : Lanes{};
      if (largest(able) == 0) continue;
      const Lanes share = able > 0 ? needed / whole : all(0.25);
      // Polya's approximation to the normal quantile.
      const Lanes size =
          root(magnitude(1.62 * logarithm(4 * share * (1 - share))) *
               term->variance);
      least = able > 0 ? lesser(least, centre + (share < 0.5 ? -size : size))
                       : least;
    }
    return least;
  }

  Lanes sd_, low_, high_, open_, value_, mass_, density_, slope_;
  double side_, goal_;
};

}  // namespace EBKERNEL_LANES

}  // namespace ebkernel

#endif
