// The M step for a whole candidate.
#pragma once

#include "joint/sums.h"

namespace ebkernel::joint {

// The expected number of rows in each scale of a pattern.
arma::vec pattern_counts(const Sums& sums, Index pattern);

// Sets every weight, the independent component and the patterns. A pattern that
// has lost its rows is removed.
void update_prior(const Sums& sums, Candidate& candidate);

// A scoring step for the errors' correlation, from a sample of this `size`.
void update_correlation(const Sums& sums, double size, Candidate& candidate);

// The effective number of parameters of the prior.
double prior_parameters(const Sums& sums, const Candidate& candidate);

}  // namespace ebkernel::joint
