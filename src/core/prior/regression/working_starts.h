// The kinds of working model, at their starting values.
#ifndef EBKERNEL_CORE_PRIOR_REGRESSION_WORKING_STARTS_H
#define EBKERNEL_CORE_PRIOR_REGRESSION_WORKING_STARTS_H

#include <vector>

#include "prior/average/auto_prior.h"
#include "prior/regression/working_model.h"

namespace ebkernel {

// One normal part, with every covariate in its location unless the constraint
// holds that at zero.
WorkingModel single_part(const SampledRows& sample, Constraint constraint);

// The same beside a spike at zero.
WorkingModel with_spike(const SampledRows& sample, WorkingModel single);

// The fitted working model with its part split in two, by place or by width.
WorkingModel with_second_part(WorkingModel fitted, Constraint constraint,
                              bool by_place);

// Whether enough rows lie near zero for a spike to be worth trying.
bool has_rows_at_zero(const SampledRows& sample);

}  // namespace ebkernel

#endif
