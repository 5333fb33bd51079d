// The "auto" prior: an average of many parametric priors, weighted by their
// likelihood less a penalty for each parameter (docs/methods.md).
#ifndef EBKERNEL_CORE_PRIOR_AUTO_PRIOR_H
#define EBKERNEL_CORE_PRIOR_AUTO_PRIOR_H

#include "bayes/component.h"

namespace ebkernel {

struct AveragedPrior {
  Components components;  // the weights count observations
  double parameters;      // the candidates' weighted mean
};

// `points` must be in order of position.
AveragedPrior fit_auto_prior(const Points& points, Context& context);

}  // namespace ebkernel

#endif
