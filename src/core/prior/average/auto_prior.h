// The "auto" prior and its constrained forms: one prior for all the points, as
// an average of many parametric ones (docs/methods.md).
#ifndef EBKERNEL_CORE_PRIOR_AVERAGE_AUTO_PRIOR_H
#define EBKERNEL_CORE_PRIOR_AVERAGE_AUTO_PRIOR_H

#include "prior/average/model_average.h"

namespace ebkernel {

// Under kCentred the bulk of the prior lies at zero: no narrow part may lie
// beside it.
enum class Constraint { kNone, kSymmetric, kNonnegative, kCentred };

// Whether the prior's location may move.
inline bool is_free(Constraint constraint) {
  return constraint == Constraint::kNone || constraint == Constraint::kCentred;
}

struct Assumptions {
  Constraint constraint = Constraint::kNone;
  ErrorLaw errors{};
  bool zero_matters = true;  // false for residuals, whose zero is no mean's
};

// `points` must be in order of position.
AveragedPrior fit_auto_prior(const Points& points, const Assumptions& assumed,
                             Context& context);

}  // namespace ebkernel

#endif
