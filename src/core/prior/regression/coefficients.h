// A working model's coefficients as a user reads them: in the units of the
// covariates.
#ifndef EBKERNEL_CORE_PRIOR_REGRESSION_COEFFICIENTS_H
#define EBKERNEL_CORE_PRIOR_REGRESSION_COEFFICIENTS_H

#include <vector>

#include "prior/regression/working_model.h"

namespace ebkernel {

struct Coefficient {
  enum Kind { kIntercept, kSlope, kLevelSd };

  Predictor predictor;
  Kind kind;
  Index index;  // of the column or the factor
  double estimate;
  double error;
};

// The intercept is the mean of the parts that move, where each column is zero.
std::vector<Coefficient> coefficients_of(const SampledRows& sample,
                                         const WorkingModel& model,
                                         const Covariates& original,
                                         Context& context);

}  // namespace ebkernel

#endif
