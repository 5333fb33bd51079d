// The "auto" prior and its constrained forms: one prior for all the points, as
// an average of many parametric ones (fitting.md).
#pragma once

#include "bayes/component.h"
#include "likelihood/observations.h"

namespace ebkernel {

// Under kCentred the bulk of the prior lies at zero: no narrow component may
// lie beside it.
enum class Constraint { kNone, kSymmetric, kNonnegative, kCentred };

struct Assumptions {
  Constraint constraint = Constraint::kNone;
  Likelihood likelihood{};
  // Whether a true value may be exactly zero. That is not so for residuals, nor
  // on the scale of a link.
  bool zero_matters = true;
};

struct AveragedPrior {
  Components components;  // the weights count observations
  double parameters;      // the candidates' weighted mean
};

// `points` must be in order of position.
AveragedPrior fit_auto_prior(const Points& points, const Assumptions& assumed,
                             Context& context);

}  // namespace ebkernel
