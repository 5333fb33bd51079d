// Posterior for several rows side by side. Variances must be neither huge nor
// tiny, which the caller's choice of unit ensures.
#ifndef EBKERNEL_CORE_BAYES_FAST_POSTERIOR_LANES_H
#define EBKERNEL_CORE_BAYES_FAST_POSTERIOR_LANES_H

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
    Lanes margin;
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

  Lanes short_of(Lanes value, Lanes side) const {
    const Lanes place = value - anchor;
    Lanes sum{};
    for (const Term* term = begin; term != end; ++term) {
      const Lanes gap = side * (place - term->mean) + term->margin;
      const Lanes z = lesser(magnitude(gap) * term->precision, all(100));
      const Lanes beyond = term->variance > 0
                               ? term->probability * exponential(-0.5 * z * z) *
                                     scaled_normal_tail(z)
                               : Lanes{};
      sum += gap >= 0 ? term->probability - beyond : beyond;
    }
    return sum * inverse;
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
