// Each summary of a posterior, for one row or for several side by side.
#ifndef EBKERNEL_CORE_BAYES_SUMMARY_OF_H
#define EBKERNEL_CORE_BAYES_SUMMARY_OF_H

#include "bayes/posterior.h"
#include "bayes/request.h"
#include "numerics/lanes.h"

namespace ebkernel {

inline namespace EBKERNEL_LANES {

// The places that a summary is about, on the posterior's own scale.
template <typename V>
struct Marks {
  V zero, lower, upper;
  V observation;
};

template <typename V, typename Distribution>
V false_sign_rate(const Request& request, const Distribution& posterior,
                  const Marks<V>& at) {
  if (request.caution == Caution::kNone) {
    const Tails<V> high = posterior.tails(at.upper);
    const Tails<V> low = request.at_zero() ? high : posterior.tails(at.lower);
    return lesser(high.below + high.at, low.above + low.at);
  }
  // A cautious claim is on the side of the estimate, or on the only side that a
  // finite threshold leaves.
  const V lean = at.upper == kInf    ? all<V>(-1)
                 : at.lower == -kInf ? all<V>(1)
                                     : posterior.mean_from(at.zero);
  const V side = lean > 0 ? all<V>(1) : all<V>(-1);
  const V rate = posterior.short_of(lean > 0 ? at.upper : at.lower, side);
  if (request.caution == Caution::kShared) return rate;
  return side * (at.observation - at.zero) > 0 ? rate
                                               : greater(rate, all<V>(0.5));
}

template <typename V, typename Distribution>
V summary_of(Summary summary, const Request& request,
             const Distribution& posterior, const Marks<V>& at) {
  switch (summary) {
    case kMean:
      return posterior.mean_from(V{});
    case kSd:
      return posterior.sd();
    case kFalseSignRate:
      return lesser(false_sign_rate(request, posterior, at), all<V>(1));
    case kZero:
      return lesser(posterior.tails(at.zero).at, all<V>(1));
    case kBetween: {
      const Tails<V> low = posterior.tails(at.lower);
      const Tails<V> high = posterior.tails(at.upper);
      const V mass = low.above < 0.5
                         ? low.above - high.above
                         : (high.below + high.at) - (low.below + low.at);
      return lesser(greater(mass, V{}), all<V>(1));
    }
    default:
      return posterior.log_marginal;
  }
}

}  // namespace EBKERNEL_LANES

}  // namespace ebkernel

#endif
