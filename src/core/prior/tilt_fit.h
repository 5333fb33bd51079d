// Fits a Tilt to the estimated variances, by penalised maximum likelihood.
#ifndef EBKERNEL_CORE_PRIOR_TILT_FIT_H
#define EBKERNEL_CORE_PRIOR_TILT_FIT_H

#include <vector>

#include "bayes/targets.h"

namespace ebkernel {

struct FittedTilt {
  double origin;
  std::vector<double> heights;
  double gain;                      // in log likelihood, over no tilt
  std::vector<double> quartiles{};  // lower and upper, of the log variance
};

// `moderated` holds weighted rows, as the prior with this `df` and `scale`
// leaves them.
FittedTilt fit_tilt(const Targets& moderated, double df, double scale);

}  // namespace ebkernel

#endif
