// The strong oracle of the paper's Section 4: the best hard threshold for the
// realised data.
#ifndef EBKERNEL_CORE_ORACLE_STRONG_ORACLE_H
#define EBKERNEL_CORE_ORACLE_STRONG_ORACLE_H

#include "base/context.h"

namespace ebkernel {

struct BestThreshold {
  double threshold;  // values with |x| above it are kept
  double loss;
};

BestThreshold best_threshold(const double* x_values, const double* mu_values,
                             Index size, Context& context);

}  // namespace ebkernel

#endif
