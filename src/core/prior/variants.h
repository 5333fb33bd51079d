// From a fitted pilot to a variant of the prior: the pilot's dependence is
// kept, and its normal parts give way to shapes that are fitted freely.
#ifndef EBKERNEL_CORE_PRIOR_VARIANTS_H
#define EBKERNEL_CORE_PRIOR_VARIANTS_H

#include "prior/auto_prior.h"
#include "prior/pilot.h"

namespace ebkernel {

// The variant's location, scale and doubt, with no groups yet.
Variant variant_frame(const Cases& cases, const Pilot& pilot, Context& context);

struct FittedVariant {
  Variant variant;
  double parameters = 0;
  double score = -kInf;  // log likelihood less the penalties
};

FittedVariant fit_variant(const Cases& cases, const Pilot& pilot,
                          const Assumptions& assumed, Context& context);

// A prior with no variants yet, in the frame's units.
Prior empty_prior(const Frame& frame, Constraint constraint);

double log_likelihood_on(const Cases& cases, const Prior& prior,
                         Context& context);

// The prior of a case picked at random, as one short mixture.
Components average_prior(const Cases& cases, const Prior& prior,
                         Constraint constraint);

}  // namespace ebkernel

#endif
