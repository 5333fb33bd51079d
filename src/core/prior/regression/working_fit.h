// A working model is a small Model that finds how the prior varies. Its terms
// are fitted by Newton's method, and its random effects between steps. The
// shape of the prior is then fitted freely (candidate.h).
#pragma once

#include "prior/average/auto_prior.h"
#include "prior/regression/sampled_rows.h"

namespace ebkernel {

// In log likelihood: while terms are chosen, each of which must gain 1.5; and
// for coefficients that the user reads.
constexpr double kSearchTolerance = 0.05;
constexpr double kFinalTolerance = 1e-6;
// An sd of zero is a stationary point, so no search starts below this.
constexpr double kLeastSd = 0.5;

// The starting values. A single component has every covariate in its location,
// unless the constraint holds that at zero. A fitted component is split into a
// narrow and a wide one.
Model single_component(const SampledRows& sample, Constraint constraint);
Model with_spike(const SampledRows& sample, Model single);
Model with_second_component(Model fitted, bool symmetric);

// Whether enough rows lie near zero for a spike to be worth trying.
bool has_rows_at_zero(const SampledRows& sample);

// The last component, unless that is the first or the spike.
Index second_component(const Model& model);

// From its present values.
void fit_working_model(const SampledRows& sample, Model& model,
                       Context& context, double tolerance = kSearchTolerance);

// One more step, on all the rows, for a model that was fitted to a sample. That
// makes its terms as precise as a fit to them all.
void finish_on_all_rows(const Coordinates& coordinates,
                        const Observations& data, Model& model,
                        Context& context);

// Each row's score in one predictor, and an information for it that is never
// negative and has the right sum. Both are weighted.
// NOLINTNEXTLINE(bugprone-exception-escape): Armadillo's moves may throw
struct WorkingScores {
  WorkingScores(const SampledRows& sample, const Model& model, Index predictor,
                Context& context);

  arma::vec score, information;
};

// The covariance of the location's terms, which are the model's first, given
// the random effects or, if `marginal`, allowing for them.
arma::mat location_covariance(const SampledRows& sample, const Model& model,
                              bool marginal, Context& context);

// The standard error of each row's fitted location; empty if it is negligible.
arma::vec location_errors(const SampledRows& sample, const Model& model,
                          Context& context);

}  // namespace ebkernel
