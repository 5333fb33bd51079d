// A pilot's coefficients as a user reads them: in the units of the covariates.
#ifndef EBKERNEL_CORE_PRIOR_COEFFICIENTS_H
#define EBKERNEL_CORE_PRIOR_COEFFICIENTS_H

#include <vector>

#include "prior/pilot.h"

namespace ebkernel {

struct Coefficient {
  enum Kind { kIntercept, kSlope, kLevelSd };

  Channel channel;
  Kind kind;
  Index index;  // of the column or the factor
  double estimate;
  double error;
};

// The intercept is the mean of the parts that move, where each column is zero.
std::vector<Coefficient> coefficients_of(const Cases& cases, const Pilot& pilot,
                                         const Covariates& original,
                                         Context& context);

}  // namespace ebkernel

#endif
