// A pilot's log density for each case, and its derivatives.
#ifndef EBKERNEL_CORE_PRIOR_CASE_FITS_H
#define EBKERNEL_CORE_PRIOR_CASE_FITS_H

#include <array>
#include <functional>

#include "numerics/wide.h"
#include "prior/pilot.h"

namespace ebkernel {

struct CaseFit {
  double log_density;
  double scale;
  double second_mean;  // what the second part adds to the parts' mean
  std::array<double, 3>
      posterior;  // the chances of the spike and the two parts
  std::array<double, kChannels> score;
  // Minus the second derivative; and the information if the case's part were
  // known, which is never negative.
  std::array<double, kVaryingChannels> curvature, complete;
};

using CaseVisitor = std::function<void(Index, const CaseFit&)>;

EBKERNEL_BOTH_WIDTHS(void visit_cases(const Cases& cases, const Pilot& pilot,
                                      Index begin, Index end,
                                      const CaseVisitor& visit))

// Calls `visit` for every case, from several threads.
void for_cases(const Cases& cases, const Pilot& pilot, Context& context,
               const CaseVisitor& visit);

// Writes the weighted log likelihood, its gradient in the terms, and the upper
// triangle of minus its Hessian. `doubts` is null, or each case's variance of
// the fitted location: averaging over it makes the variances those of REML.
EBKERNEL_BOTH_WIDTHS(void sum_cases(const Cases& cases, const Pilot& pilot,
                                    const double* doubts, Index begin,
                                    Index end, double* value, double* gradient,
                                    double* information))

}  // namespace ebkernel

#endif
