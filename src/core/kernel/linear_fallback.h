// The linear fallback for very noisy rows.
//
// Brown's rule errs by a share of a row's own s, because the kernels of its few
// equally noisy neighbours are far narrower than the others. Where s is well
// above the sd of the true means, that error dominates, while the Bayes rule is
// nearly linear. So above an onset in s, a growing share of the estimate comes
// from the Bayes rule for a fitted normal prior.
#pragma once

#include <vector>

#include "base/rows.h"

namespace ebkernel {

struct LinearFallback {
  // What it does for one row.
  struct Row {
    double share;  // of the estimate
    double shift;  // in units of s
    double slope;  // of the shift, in x / s
  };

  // No row with an s up to this is affected.
  double least_onset() const;

  Row at(double x, double s) const;

  // The mean of the normal prior.
  double centre = 0;
  // The next two are given at s = first_s, 2 first_s, 4 first_s and so on, and
  // are interpolated in log s.
  double first_s = 0;
  std::vector<double> prior_sds;
  std::vector<double> onsets;
};

// `count` is the number of rows that the sample stands for.
LinearFallback fit_linear_fallback(const Rows& sample, double count,
                                   Context& context);

}  // namespace ebkernel
