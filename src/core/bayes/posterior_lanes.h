// The one posterior, for several rows side by side: a mixture of normal terms,
// from which every answer is read. It allows for the prior having been
// estimated, and that moves no mean (fitting.md). Data cannot tell a spike
// from a narrow hump, nor a spike at zero from one beside it. So a narrow term
// is widened, and one that lies near zero gives part of its mass to zero.
#pragma once

#include "bayes/prior.h"
#include "numerics/lanes.h"
#include "numerics/wide.h"

namespace ebkernel {

inline namespace EBKERNEL_LANES {

// The probabilities on either side of a value, each accurate when it is small.
struct Tails {
  Lanes below, at, above;
};

// The variances that shape one term.
struct TermVariances {
  Lanes prior;      // of its component
  Lanes uncertain;  // that the data could hide in the component
  Lanes widened;    // the root of the sum of the squares of those two
  Lanes location;   // of the component's fitted location
  Lanes noise;      // of the row's error
  Lanes shrinkage;  // noise / (prior + noise)
};

// Terms are measured from the `anchor`, in a `unit` that is a power of two and
// keeps their variances far from overflow.
// NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): one per thread
class LanePosterior {
 public:
  struct EBKERNEL_ALIGNED Term {
    Lanes probability;  // up to the factor `inverse`
    Lanes mean, variance;
    Lanes precision;  // 1 / sd, set by prepare_tails()
  };

  // With `uncertain_baseline`, the values are residuals from a fitted
  // regression, and zero is no special value among them.
  LanePosterior(bool nonnegative, bool uncertain_baseline, double hump_share)
      : hump_share_(hump_share),
        nonnegative_(nonnegative),
        uncertain_baseline_(uncertain_baseline) {}

  void start(Lanes new_anchor, double new_unit) {
    anchor = new_anchor;
    unit = new_unit;
    zero_ = place_of(Lanes{});
    total = moment_ = null_mass_ = null_variance_ = Lanes{};
    size_ = 0;
  }

  // Makes room for this many more terms, and for the two at zero.
  void reserve(Index count) {
    if (terms_.size() < size_ + count + 2) {
      terms_.resize(2 * (size_ + count + 2));
    }
  }

  // Adds a term of Bayes's formula under a prior that is known.
  EBKERNEL_INLINE Term& add(Lanes probability, Lanes centre, Lanes variance) {
    total += probability;
    moment_ += probability * centre;
    return terms_[size_++] = {probability, centre, variance, Lanes{}};
  }

  // Lets that term allow for the prior having been estimated.
  EBKERNEL_INLINE void widen(Term& term, const TermVariances& of) {
    const Lanes from_zero = term.mean - zero_;
    const Lanes variance = term.variance;
    term.variance = posterior_variance(of.widened, of.noise) +
                    of.shrinkage * of.shrinkage * of.location;

    if (nonnegative_) {
      const Lanes clear = from_zero * from_zero / square(kClearance);
      term.variance = greater(variance, lesser(term.variance, clear));
    }

    // An uncertain baseline leaves no row less well known than its error does.
    if (uncertain_baseline_) {
      term.variance = lesser(term.variance, of.noise);
      return;
    }

    const Lanes distance = from_zero * from_zero + kVarianceWeight * variance;
    const Lanes reach = square(kNullReach) * lesser(of.uncertain, of.noise);
    if (largest(reach - distance) <= 0) return;
    give_to_zero(term, distance, posterior_variance(of.uncertain, of.noise));
  }

  // The same for the terms from `first` on, which together are one term of a
  // count's posterior. With `drift`, their added variance keeps the mean rate.
  void widen_pieces(Index first, Lanes drift, const TermVariances& of) {
    Term whole{all(1e-300), Lanes{}, of.prior * of.shrinkage, Lanes{}};
    for (Index k = first; k < size_; ++k) {
      whole.probability += terms_[k].probability;
      whole.mean += terms_[k].probability * terms_[k].mean;
    }

    whole.mean /= whole.probability;
    Term wider = whole;
    widen(wider, of);
    const Lanes extra = greater(wider.variance - whole.variance, Lanes{});
    for (Index k = first; k < size_; ++k) {
      terms_[k].probability *= wider.probability / whole.probability;
      terms_[k].mean += wider.mean - whole.mean - drift * extra;
      terms_[k].variance += extra;
    }
  }

  // Adds the mass that the terms gave to zero, and then the `baseline`.
  void finish(Lanes baseline, Lanes drift = Lanes{}) {
    inverse = 1 / total;
    mean = moment_ * inverse;
    anchor += baseline;
    if (!(largest(null_mass_) > 0)) return;

    // The hump's share rises smoothly with the mass at zero.
    const Lanes progress =
        (null_mass_ * inverse - kHumpFrom) / (kHumpWhole - kHumpFrom);
    const Lanes rise = lesser(greater(progress, Lanes{}), all(1));
    Lanes hump = hump_share_ * rise * rise * (3 - 2 * rise) * null_mass_;
    if (nonnegative_) hump = Lanes{};

    const Lanes variance = null_variance_ / (hump_share_ * null_mass_ + kTiny);
    terms_[size_++] = {null_mass_ - hump, zero_, Lanes{}, Lanes{}};
    terms_[size_++] = {hump, zero_ - drift * variance, variance, Lanes{}};
  }

  Index size() const { return size_; }
  const Term* begin() const { return terms_.data(); }
  const Term* end() const { return terms_.data() + size_; }

  // An infinite observation is its own mean, so it lies at its anchor.
  Lanes place_of(Lanes value) const {
    return value == anchor ? Lanes{}
                           : within((value - anchor) / unit, kFarthestPlace);
  }
  Lanes value_at(Lanes place) const { return anchor + unit * place; }

  Lanes sd() const {
    Lanes sum{};
    for (const Term& term : *this) {
      const Lanes gap = term.mean - mean;
      sum += term.probability * (gap * gap + term.variance);
    }
    return root(sum * inverse);
  }

  // Also drops the terms that count for no more than `least` in every lane.
  void prepare_tails(double least) {
    Index kept = 0;
    for (Index k = 0; k < size_; ++k) {
      if (largest(terms_[k].probability * inverse) <= least) continue;
      terms_[k].precision = 1 / root(terms_[k].variance + 1e-290);
      terms_[kept++] = terms_[k];
    }
    size_ = kept;
  }

  Tails tails(Lanes place) const {
    Tails sums{};
    for (const Term& term : *this) {
      const Lanes gap = place - term.mean;
      const Lanes z = lesser(magnitude(gap) * term.precision, all(100));
      const Lanes at =
          ((gap == 0) & (term.variance == 0)) ? term.probability : Lanes{};
      const Lanes rest = term.probability - at;
      const Lanes beyond =
          rest * exponential(-0.5 * z * z) * scaled_normal_tail(z);
      sums.below += gap > 0 ? rest - beyond : beyond;
      sums.at += at;
      sums.above += gap > 0 ? beyond : rest - beyond;
    }
    return {sums.below * inverse, sums.at * inverse, sums.above * inverse};
  }

  // No place lies further from the anchor, so that its square is finite.
  static constexpr double kFarthestPlace = 1e150;

  // No default values: GCC would build their constructor for the wrong width.
  Lanes anchor, total, inverse, mean, log_marginal;
  double unit;

 private:
  // A term this many sds of its uncertainty from zero gives it no mass. Its own
  // variance counts several times, since a hump that the data show is no spike.
  static constexpr double kNullReach = 3, kVarianceWeight = 3;

  // Under a normal prior.
  static EBKERNEL_INLINE Lanes posterior_variance(Lanes prior, Lanes noise) {
    return prior * noise / (prior + noise);
  }

  // `distance` is the term's squared distance from zero. The mass that it keeps
  // moves outwards, which keeps the mean and adds at most `uncertain` to the
  // variance.
  EBKERNEL_INLINE void give_to_zero(Term& term, Lanes distance,
                                    Lanes uncertain) {
    // The small numbers keep the odds finite for a term at zero.
    const Lanes ratio =
        (distance + 1e-12 * uncertain + 1e-200) / (uncertain + 1e-280);
    const Lanes fade = greater(1 - ratio * (1 / square(kNullReach)), Lanes{});
    const Lanes odds = fade * fade * fade / ratio;

    term.probability /= 1 + odds;
    term.mean += (term.mean - zero_) * odds;
    null_mass_ += term.probability * odds;
    null_variance_ += term.probability * odds * uncertain;
  }

  Lanes zero_, moment_, null_mass_, null_variance_;
  std::vector<Term> terms_;
  Index size_;
  double hump_share_;
  bool nonnegative_, uncertain_baseline_;
};

}  // namespace EBKERNEL_LANES

}  // namespace ebkernel
