// A quantile of several rows' posteriors, by Halley's method on the log of the
// nearer tail, kept within a bracket that holds no atom. A step is two long
// chains of operations, so searches are quicker if they take turns.
#pragma once

#include "bayes/posterior_lanes.h"

namespace ebkernel {

inline namespace EBKERNEL_LANES {

// It works on side * place, in which the nearer tail is the lower one.
class EBKERNEL_ALIGNED QuantileSearch {
 public:
  // `at_zero` are the tails at the place `zero`, where most rows have an atom.
  void start(const LanePosterior& posterior, double p, Lanes zero,
             const Tails& at_zero, Lanes sd) {
    side_ = p <= 0.5 ? 1 : -1;
    goal_ = std::min(p, 1 - p);
    sd_ = sd;
    steps_ = 0;
    if (goal_ == 0) return start_at_end(posterior);

    // A term this many sds away holds under 1e-13 of the goal's mass.
    reach_ = std::sqrt(60 - 2 * std::log(goal_));

    // By Cantelli's inequality the quantile lies within these limits.
    const Lanes centre = side_ * posterior.mean;
    const Lanes slack = 1.001 * sd + 1e-14 * magnitude(centre) + 1e-300;
    low_ = centre - slack / std::sqrt(goal_);
    high_ = centre + slack;
    open_ = sd < kInf ? all(1) : Lanes{};
    value_ = Lanes{};
    pass_atom(side_ * zero, at_zero);

    // Atoms come in order of place, so these strides search them by halves.
    const auto size = posterior.size();
    for (Index stride = Index{1} << std::ilogb(size | 1); stride > 0;
         stride /= 2) {
      for (Index k = stride - 1; k < size; k += 2 * stride) {
        const LanePosterior::Term& term = posterior.begin()[k];
        const Lanes place = side_ * term.mean;
        const auto inside = (place > low_) & (place < high_);
        if (largest(((term.variance == 0) & inside) ? open_ : Lanes{}) > 0) {
          pass_atom(place, posterior.tails(term.mean));
        }
      }
    }
    value_ = open_ > 0 ? first_guess(posterior, zero, at_zero) : value_;
  }

  bool done() const { return largest(open_) == 0; }

  // The mass below the present value, and its first two derivatives.
  void measure(const LanePosterior& posterior) {
    // A value outside the bracket is replaced by its middle.
    ++steps_;
    const bool bisects = steps_ > kPlainSteps && steps_ % 2 == 0;
    const Lanes room =
        bisects ? Lanes{} : lesser(value_ - low_, high_ - value_);
    value_ = ((open_ == 0) | (room > 0)) ? value_ : (low_ + high_) / 2;

    Lanes mass{}, density{}, slope{};
    for (const LanePosterior::Term& term : posterior) {
      const Lanes gap = (value_ - side_ * term.mean) * term.precision;
      const Lanes z = lesser(magnitude(gap), all(100));
      if (largest(-z) < -reach_) {
        mass += gap > 0 ? term.probability : Lanes{};
        continue;
      }
      const Lanes height = term.probability * exponential(-0.5 * z * z);
      const Lanes beyond = height * scaled_normal_tail(z);
      const Lanes own = height * term.precision;
      mass += gap > 0 ? term.probability - beyond : beyond;
      density += own;
      slope -= own * term.precision * (gap > 0 ? z : -z);
    }

    const Lanes factor = posterior.inverse * std::exp(-kLogRootTwoPi);
    mass_ = mass * posterior.inverse + 1e-300;
    density_ = density * factor + 1e-300;
    slope_ = slope * factor;
  }

  EBKERNEL_INLINE void step() {
    low_ = mass_ < goal_ ? value_ : low_;
    high_ = mass_ < goal_ ? high_ : value_;
    const Lanes excess = logarithm(mass_ * (1 / goal_));
    const Lanes inverse = 1 / density_;
    const Lanes correction =
        excess * (1 - slope_ * inverse * mass_ * inverse) / 2;
    const Lanes next = value_ - excess * mass_ * inverse /
                                    (1 + within(correction, kMostCorrection));

    // A search also ends once its bracket is as narrow as rounding allows.
    const auto settled =
        (magnitude(excess) + magnitude(correction) < kSettled) &
        (density_ * sd_ > 1e-3 * goal_);
    const double narrow = steps_ < kMostSteps ? 1e-15 : 1e300;
    const auto cornered =
        high_ - low_ <= narrow * (magnitude(low_) + magnitude(high_));

    const Lanes moved = cornered ? high_ : next;
    value_ = open_ == 0 ? value_ : moved;
    open_ = (settled | cornered) ? Lanes{} : open_;
  }

  Lanes place() const { return side_ * value_; }

 private:
  // After this many steps every second one bisects, which ends any search.
  static constexpr int kPlainSteps = 16, kMostSteps = 1500;
  // The last step cubes this relative error in the mass.
  static constexpr double kSettled = 5e-4;
  // Halley's correction changes Newton's step by at most this share.
  static constexpr double kMostCorrection = 0.6;

  // The least value that the posterior allows.
  void start_at_end(const LanePosterior& posterior) {
    open_ = Lanes{};
    value_ = all(kInf);
    for (const LanePosterior::Term& term : posterior) {
      const Lanes end = term.variance > 0 ? all(-kInf) : side_ * term.mean;
      value_ = term.probability > 0 ? lesser(value_, end) : value_;
    }
  }

  // Ends the search at the atom, or else moves the bracket past it.
  void pass_atom(Lanes place, const Tails& tails) {
    const Lanes outer = side_ > 0 ? tails.below : tails.above;
    low_ = outer < goal_ ? greater(low_, place) : low_;
    high_ = outer < goal_ ? high_ : lesser(high_, place);
    const auto found = (outer < goal_) & (outer + tails.at >= goal_);
    value_ = found ? place : value_;
    open_ = found ? Lanes{} : open_;
  }

  // Roughly, the least value at which one term alone has the goal's mass below
  // it. A hump at zero is narrow, so it needs only what the other terms leave
  // of the mass below zero.
  Lanes first_guess(const LanePosterior& posterior, Lanes zero,
                    const Tails& at_zero) const {
    const Lanes outer = side_ > 0 ? at_zero.below : at_zero.above;
    Lanes least = high_;
    for (const LanePosterior::Term& term : posterior) {
      const Lanes whole =
          term.variance > 0 ? term.probability * posterior.inverse : Lanes{};
      const Lanes needed =
          term.mean == zero ? goal_ - (outer - whole / 2) : all(goal_);
      const Lanes able =
          ((needed > 0.01 * goal_) & (whole > 1.1 * needed)) ? all(1) : Lanes{};
      if (largest(able) == 0) continue;
      const Lanes share = able > 0 ? needed / whole : all(0.25);

      // Polya's approximation to the normal quantile.
      const Lanes size = root(
          magnitude(1.62 * logarithm(4 * share * (1 - share))) * term.variance);
      const Lanes guess = side_ * term.mean + (share < 0.5 ? -size : size);
      least = able > 0 ? lesser(least, guess) : least;
    }
    return least;
  }

  Lanes sd_, low_, high_, open_, value_, mass_, density_, slope_;
  double side_, goal_, reach_;
  int steps_;
};

}  // namespace EBKERNEL_LANES

}  // namespace ebkernel
