// Carries doubt about a fitted prior into one term of a posterior, without
// moving its mean (docs/methods.md). Data cannot tell a spike from a narrow
// hump, nor a spike at zero from one beside it. So a narrow term is widened,
// and one that lies within its doubt of zero gives part of its mass to zero.
// A doubt is always an sd. Its square is called the unseen variance.
#ifndef EBKERNEL_CORE_BAYES_DOUBT_H
#define EBKERNEL_CORE_BAYES_DOUBT_H

#include "numerics/lanes.h"

namespace ebkernel {

inline namespace EBKERNEL_LANES {

// Of the mass at zero, the share that is spread as a narrow hump in a row that
// is surely null. It falls away with that mass, so that it hardly
// touches the false sign rate of a row that might be a discovery.
constexpr double kHumpShare = 0.25;
// A term that lies this many doubts from zero gives it nothing. Its own spread
// counts three times, since a hump that the data show is no spike.
constexpr double kNullReach = 3;
// Under a non-negative prior a term is kept if its mean is kLeastClearance sds
// above zero, and is widened until it is kClearance sds above.
constexpr double kLeastClearance = 3;
constexpr double kClearance = 6;

template <typename V>
EBKERNEL_INLINE V hump_share(V null_mass) {
  const V rise = lesser(greater((null_mass - 0.2) / 0.6, V{}), all<V>(1));
  return kHumpShare * rise * rise * (3 - 2 * rise);
}

// The posterior variance under a normal prior.
template <typename V>
EBKERNEL_INLINE V after(V variance, V noise) {
  return variance * noise / (variance + noise);
}

// The prior variance to use for a component: its own if that is well above its
// unseen variance. Both arguments are variances.
template <typename V>
EBKERNEL_INLINE V widened(V variance, V unseen) {
  return root(variance * variance + unseen * unseen);
}

// The term's new variance. `pull` is the prior mean's weight in its mean.
template <typename V>
EBKERNEL_INLINE V doubted_variance(V mean, V variance, V wide_prior, V noise,
                                   V pull, V location_variance,
                                   bool nonnegative) {
  const V wide = after(wide_prior, noise) + pull * pull * location_variance;
  return nonnegative
             ? greater(variance, lesser(wide, mean * mean / square(kClearance)))
             : wide;
}

// The mass that a term gives to zero, over the mass that it keeps. What it
// keeps has its mean multiplied by 1 + these odds, which adds at most `unseen`,
// a posterior variance, to the term's.
template <typename V>
EBKERNEL_INLINE V null_odds(V mean, V variance, V unseen) {
  const V ratio = (mean * mean + 3 * variance + 1e-12 * unseen + 1e-200) /
                  (unseen + 1e-280);
  const V fade = greater(1 - ratio * (1 / square(kNullReach)), V{});
  return fade * fade * fade / ratio;
}

}  // namespace EBKERNEL_LANES

}  // namespace ebkernel

#endif
