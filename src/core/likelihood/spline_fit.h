// Fits a VarianceSpline to estimated variances. Under the uncorrected prior,
// each row's true variance has a scaled inverse chi-squared posterior. The
// row's likelihood is then the uncorrected one, times the posterior mean of the
// spline, over its prior mean. That is a mixture's likelihood, so EM raises it.
#pragma once

#include "base/arma.h"

namespace ebkernel {

// Distributions of true variances, each scaled inverse chi-squared.
// NOLINTNEXTLINE(bugprone-exception-escape): Armadillo's moves may throw
struct VarianceLaws {
  arma::vec log_scale;  // the log of the squared scale
  arma::vec df;
  arma::vec weight;  // the number of rows
};

// NOLINTNEXTLINE(bugprone-exception-escape): Armadillo's moves may throw
struct FittedSpline {
  double origin;
  arma::vec heights;
  double gain;  // in log likelihood, over the uncorrected prior
};

FittedSpline fit_variance_spline(const VarianceLaws& posteriors,
                                 double prior_log_scale, double prior_df);

}  // namespace ebkernel
