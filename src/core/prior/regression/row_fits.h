// A working model's log density for each row, and its derivatives.
#ifndef EBKERNEL_CORE_PRIOR_REGRESSION_ROW_FITS_H
#define EBKERNEL_CORE_PRIOR_REGRESSION_ROW_FITS_H

#include <array>
#include <functional>

#include "numerics/wide.h"
#include "prior/regression/working_model.h"

namespace ebkernel {

struct RowFit {
  double log_density;
  double scale;
  double second_mean;  // what the second part adds to the parts' mean
  std::array<double, 3>
      posterior;  // the chances of the spike and the two parts
  std::array<double, kPredictors> score;
  // Minus the second derivative; and the information if the row's part were
  // known, which is never negative.
  std::array<double, kVaryingPredictors> curvature, complete;
};

using RowVisitor = std::function<void(Index, const RowFit&)>;

EBKERNEL_BOTH_WIDTHS(void visit_rows(const SampledRows& sample,
                                     const WorkingModel& model, Index begin,
                                     Index end, const RowVisitor& visit))

// Calls `visit` for every row, from several threads.
void for_rows(const SampledRows& sample, const WorkingModel& model,
              Context& context, const RowVisitor& visit);

// Writes the weighted log likelihood, its gradient in the terms, and the upper
// triangle of minus its Hessian. `doubts` is null, or each row's variance of
// the fitted location: averaging over it makes the variances those of REML.
EBKERNEL_BOTH_WIDTHS(void sum_rows(const SampledRows& sample,
                                   const WorkingModel& model,
                                   const double* uncertainty, Index begin,
                                   Index end, double* value, double* gradient,
                                   double* information))

}  // namespace ebkernel

#endif
