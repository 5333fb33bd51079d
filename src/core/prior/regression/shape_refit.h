// From a fitted working model to a member of the prior: the working model's
// dependence is kept, and its normal parts give way to shapes that are fitted
// freely.
#ifndef EBKERNEL_CORE_PRIOR_REGRESSION_SHAPE_REFIT_H
#define EBKERNEL_CORE_PRIOR_REGRESSION_SHAPE_REFIT_H

#include "prior/average/auto_prior.h"
#include "prior/regression/working_model.h"

namespace ebkernel {

// The member's location, scale and doubt, with no groups yet.
Member variant_without_shape(const SampledRows& sample,
                             const WorkingModel& model, Context& context);

struct FittedVariant {
  Member member;
  double parameters = 0;
  double score = -kInf;  // log likelihood less the penalties
};

FittedVariant refit_shape(const SampledRows& sample, const WorkingModel& model,
                          const Assumptions& assumed, Context& context);

// A prior with no members yet, in the coordinates' units.
Prior empty_prior(const Coordinates& coordinates, Constraint constraint);

double log_likelihood_on(const SampledRows& sample, const Prior& prior,
                         Context& context);

// The prior of a row picked at random, as one short mixture.
Components average_prior(const SampledRows& sample, const Prior& prior,
                         Constraint constraint, Context& context);

}  // namespace ebkernel

#endif
