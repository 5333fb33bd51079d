// The table of a working model's coefficients, as a user reads it.
#pragma once

#include <string>

#include "prior/regression/working_fit.h"

namespace ebkernel {

// In the units of the data and of the covariates.
struct Coefficient {
  std::string effect;  // what of the prior it changes
  Index term;  // 0 for the intercept; then the columns, and the factors' sds
  double estimate, error;
};

// `original` are the covariates of the whole table.
std::vector<Coefficient> coefficients_of(const SampledRows& sample,
                                         const Model& model,
                                         const Covariates& original,
                                         Context& context);

}  // namespace ebkernel
