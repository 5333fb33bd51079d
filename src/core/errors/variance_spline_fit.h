// Fits a VarianceSpline to the estimated variances, by penalised maximum
// likelihood.
#ifndef EBKERNEL_CORE_ERRORS_VARIANCE_SPLINE_FIT_H
#define EBKERNEL_CORE_ERRORS_VARIANCE_SPLINE_FIT_H

#include <vector>

#include "errors/observations.h"

namespace ebkernel {

struct FittedSpline {
  double origin;
  std::vector<double> heights;
  double gain;                      // in log likelihood, over no spline
  std::vector<double> quartiles{};  // lower and upper, of the log variance
};

// `moderated` holds weighted rows, as the prior with this `df` and `scale`
// leaves them.
FittedSpline fit_variance_spline(const Observations& moderated, double df,
                                 double scale);

}  // namespace ebkernel

#endif
