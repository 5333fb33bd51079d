// From a fitted working model to a candidate of the stored prior. The working
// model's terms are kept, and its components give way to shapes that are fitted
// as the averaged prior is.
#pragma once

#include "prior/regression/working_fit.h"

namespace ebkernel {

// The location, its variance and the scale, with no groups yet.
Candidate candidate_without_shape(const SampledRows& sample, const Model& model,
                                  Context& context);

// Adds the groups, and returns the number of their parameters. It adds none if
// no rows are left to fit one.
double add_shapes(const SampledRows& sample, const Model& model,
                  const Assumptions& assumed, Candidate& candidate,
                  Context& context);

// The prior of a row picked at random, as one short mixture.
Components average_prior(const SampledRows& sample, const Prior& prior,
                         Constraint constraint, Context& context);

}  // namespace ebkernel
