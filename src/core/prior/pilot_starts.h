// The kinds of pilot, at their starting values.
#ifndef EBKERNEL_CORE_PRIOR_PILOT_STARTS_H
#define EBKERNEL_CORE_PRIOR_PILOT_STARTS_H

#include <vector>

#include "prior/auto_prior.h"
#include "prior/pilot.h"

namespace ebkernel {

// One normal part, with every covariate in its location unless the constraint
// holds that at zero.
Pilot single_pilot(const Cases& cases, Constraint constraint);

// The same beside a spike at zero.
Pilot with_spike(const Cases& cases, Pilot single);

// The fitted pilot with its part split in two, by place or by width.
Pilot with_second_part(Pilot fitted, Constraint constraint, bool by_place);

// Whether enough rows lie near zero for a spike to be worth trying.
bool has_rows_at_zero(const Cases& cases);

}  // namespace ebkernel

#endif
