// Fits a working model's terms by Newton's method, and its random effects
// between steps.
#ifndef EBKERNEL_CORE_PRIOR_REGRESSION_WORKING_FIT_H
#define EBKERNEL_CORE_PRIOR_REGRESSION_WORKING_FIT_H

#include "prior/regression/working_model.h"

namespace ebkernel {

// In log likelihood: while terms are chosen, each of which must gain 1.5; and
// for coefficients that the user reads.
constexpr double kSearchTolerance = 0.05;
constexpr double kFinalTolerance = 1e-6;

// From its present values. Sets the log likelihood and the information.
void fit_working_model(const SampledRows& sample, WorkingModel& model,
                       Context& context, double tolerance = kSearchTolerance);

// One more step, on all the rows, for a working model that was fitted to a
// sample. That makes its terms as precise as a fit to them all.
void finish_on_all_rows(const Coordinates& coordinates,
                        const Observations& data, WorkingModel& model,
                        Context& context);

// Each row's score in one predictor, and an information for it that is
// never negative and has the right sum.
// NOLINTNEXTLINE(bugprone-exception-escape): Armadillo's moves may throw
struct WorkingScores {
  WorkingScores(const SampledRows& sample, const WorkingModel& model,
                Index predictor, Context& context);

  arma::vec score;  // both are weighted
  arma::vec information;
};

// The covariance of the location's terms, in their order in the working model,
// given the random effects or, if `marginal`, allowing for them.
arma::mat location_covariance(const SampledRows& sample,
                              const WorkingModel& model, bool marginal,
                              Context& context);

// The variance of each row's fitted location; empty where it is negligible.
arma::vec location_variances(const SampledRows& sample,
                             const WorkingModel& model, Context& context);

}  // namespace ebkernel

#endif
