// Each summary of a posterior, for one row or for several side by side.
#ifndef EBKERNEL_CORE_BAYES_SUMMARY_OF_H
#define EBKERNEL_CORE_BAYES_SUMMARY_OF_H

#include "bayes/posterior.h"
#include "bayes/request.h"
#include "numerics/lanes.h"

namespace ebkernel {

inline namespace EBKERNEL_LANES {

// `zero`, `lower` and `upper` are on the posterior's scale.
template <typename V, typename Distribution>
V summary_of(Summary summary, const Distribution& posterior, double beyond,
             V zero, V lower, V upper) {
  switch (summary) {
    case kMean:
      return posterior.mean_from(V{});
    case kSd:
      return posterior.sd();
    case kFalseSignRate: {
      const Tails<V> high = posterior.tails(zero + beyond);
      const Tails<V> low = beyond == 0 ? high : posterior.tails(zero - beyond);
      return lesser(lesser(high.below + high.at, low.above + low.at),
                    all<V>(1));
    }
    case kZero:
      return lesser(posterior.tails(zero).at, all<V>(1));
    case kBetween: {
      const Tails<V> low = posterior.tails(lower);
      const Tails<V> high = posterior.tails(upper);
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
