// Moderates estimated standard errors (Smyth, 2004). Under a scaled inverse
// chi-squared prior for its variance, a row's error is Student's t.
#pragma once

#include "errors/observations.h"

namespace ebkernel {

struct VariancePrior {
  double df;  // 0 leaves each positive s as it is
  double scale;
  double most_df;  // that all the rows together hold
};

// Writes the scale and the degrees of freedom of each row's t error. A row
// with a missing df gets a missing scale.
void moderate(const VariancePrior& prior, const Observations& targets,
              Context& context, double* scales, double* dfs);

}  // namespace ebkernel
