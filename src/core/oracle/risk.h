// The risk of a Bayes rule by deterministic quadrature: equation (1) for a
// prior, and by (6) the oracle's.
#pragma once

#include "bayes/component.h"

namespace ebkernel {

// `truths` is the distribution of the means observed with error `s`: normal
// components, as in a Mixture, whose weights count coordinates.
struct Cohort {
  Components truths;
  double s;
  double sign = 1;  // with which its risk counts
};

// The summed squared error of the Bayes rule for `prior` over the cohorts,
// which must be in order of s.
double total_risk(const Components& prior, const std::vector<Cohort>& cohorts,
                  Context& context);

// The means of `rows`, as atoms. A mean's risk is a smooth function of s. So
// the means in each half octave of s are shared out among a few s by the
// weights of polynomial interpolation, and time stays linear
// (docs/accuracy.md).
std::vector<Cohort> cohorts_by_s(const Rows& rows, Context& context);

}  // namespace ebkernel
