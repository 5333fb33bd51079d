// The "auto" prior and its constrained forms: one prior for all the points, as
// an average of many parametric ones (methods.Rmd).
#pragma once

#include "bayes/component.h"
#include "errors/observations.h"

namespace ebkernel {

// Under kCentred the bulk of the prior lies at zero: no narrow part may lie
// beside it.
enum class Constraint { kNone, kSymmetric, kNonnegative, kCentred };

struct Assumptions {
  Constraint constraint = Constraint::kNone;
  ErrorLaw errors{};
  bool zero_matters = true;  // false for residuals, whose zero is no mean's
};

struct AveragedPrior {
  Components components;  // the weights count observations
  double parameters;      // the members' weighted mean
};

// `points` must be in order of position.
AveragedPrior fit_auto_prior(const Points& points, const Assumptions& assumed,
                             Context& context);

}  // namespace ebkernel
