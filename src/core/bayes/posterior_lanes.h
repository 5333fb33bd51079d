// Posterior for several rows side by side. Variances must be neither huge nor
// tiny, which the caller's choice of unit ensures.
#ifndef EBKERNEL_CORE_BAYES_POSTERIOR_LANES_H
#define EBKERNEL_CORE_BAYES_POSTERIOR_LANES_H

#include "bayes/posterior.h"
#include "numerics/lanes.h"
#include "numerics/wide.h"

namespace ebkernel {

inline namespace EBKERNEL_LANES {

struct LanePosterior {
  struct EBKERNEL_ALIGNED Term {
    Lanes probability;  // up to the factor `inverse`
    Lanes mean;         // measured from the anchor
    Lanes variance;
    Lanes precision;  // 1 / sd, set by prepare_tails()
  };

  Lanes mean_from(Lanes origin) const { return (anchor - origin) + mean; }

  Lanes sd() const {
    Lanes sum{};
    for (const Term* term = begin; term != end; ++term) {
      const Lanes gap = term->mean - mean;
      sum += term->probability * (gap * gap + term->variance);
    }
    return root(sum * inverse);
  }

  // Also drops the terms that count for less than `least` in every lane.
  void prepare_tails(double least) {
    Term* kept = begin;
    for (Term* term = begin; term != end; ++term) {
      if (largest(term->probability * inverse) <= least) continue;
      term->precision = 1 / root(term->variance + 1e-290);
      *kept++ = *term;
    }
    end = kept;
  }

  Tails<Lanes> tails(Lanes value) const {
    const Lanes place = value - anchor;
    Tails<Lanes> sums{};
    for (const Term* term = begin; term != end; ++term) {
      const Lanes gap = place - term->mean;
      const Lanes z = lesser(magnitude(gap) * term->precision, all(100));
      const Lanes at =
          ((gap == 0) & (term->variance == 0)) ? term->probability : Lanes{};
      const Lanes rest = term->probability - at;
      const Lanes height = rest * exponential(-0.5 * z * z);
      const Lanes beyond = height * scaled_normal_tail(z);
      sums.below += gap > 0 ? rest - beyond : beyond;
      sums.at += at;
      sums.above += gap > 0 ? beyond : rest - beyond;
      sums.density += height * term->precision;
    }
    return {sums.below * inverse, sums.at * inverse, sums.above * inverse,
            sums.density * inverse * 0.3989422804014327};
  }

  // Newton's method on the log of the nearer tail, kept within a bracket. The
  // only atom must be at zero, where the tails are `at_zero`. NaN if it fails.
  Lanes quantile(double p, const Tails<Lanes>& at_zero, Lanes spread) const {
    const double side = p <= 0.5 ? 1 : -1;
    const double goal = std::min(p, 1 - p);
    const Lanes outer = p <= 0.5 ? at_zero.below : at_zero.above;
    // In terms of side * value the tail is the lower one. By Cantelli's
    // inequality the quantile lies within these limits.
    const Lanes centre = side * mean_from(Lanes{});
    Lanes low = centre - 1.001 * std::sqrt(1 / goal) * spread;
    Lanes high = centre + 1.001 * spread;
    low = outer < goal ? greater(low, Lanes{}) : low;
    high = outer < goal ? high : lesser(high, Lanes{});
    Lanes open =
        ((outer < goal) & (outer + at_zero.at >= goal)) ? Lanes{} : all(1);
    const double deviate = std::sqrt(-1.6 * std::log(4 * goal * (1 - goal)));
    Lanes value = open > 0 ? centre - deviate * spread : Lanes{};
    for (int step = 0; step < 30 && largest(open) > 0; ++step) {
      value = ((open == 0) | ((value > low) & (value < high)))
                  ? value
                  : (low + high) / 2;
      const Tails<Lanes> here = tails(side * value);
      const Lanes mass = (p <= 0.5 ? here.below : here.above) + 1e-300;
      low = mass < goal ? value : low;
      high = mass < goal ? high : value;
      const Lanes excess = logarithm(mass * (1 / goal));
      value -= open > 0 ? excess * mass / (here.density + 1e-300) : Lanes{};
      // The last step squares this error.
      open =
          ((magnitude(excess) < 1e-5) & (here.density * spread > 1e-3 * goal))
              ? Lanes{}
              : open;
    }
    return open > 0 ? all(missing_value()) : side * value + 0.0;
  }

  // No default values: GCC would build their constructor for the wrong width.
  Term* begin;
  Term* end;
  Lanes anchor;
  Lanes mean;  // measured from the anchor
  Lanes inverse;
  Lanes log_marginal;
};

}  // namespace EBKERNEL_LANES

}  // namespace ebkernel

#endif
