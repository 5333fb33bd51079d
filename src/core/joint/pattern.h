// The M step for one pattern.
//
// Plain EM (Bovy, Hogg and Roweis, 2011) crawls where the true means vary less
// than the errors do. So the rows are replaced by an equivalent sample that has
// one error covariance, and the same score and about the same information. Its
// maximum has a closed form, in the eigenvalues of its covariance relative to
// the errors'. Those eigenvalues are regularised.
#pragma once

#include "joint/sums.h"

namespace ebkernel::joint {

// What an effective parameter costs a candidate, in log likelihood. Akaike's
// value is 1, but the search picks the best of many starts.
constexpr double kParameterCost = 1.5;

// Sets all but the weights, from the sums over `count` rows.
void update_pattern(const PatternSums& sums, double count, Pattern& pattern);

// A pattern with few rows for its conditions can pick rows that share their
// noise. So its parameters count for more, as in the corrected AIC.
inline double charged_parameters(const Pattern& pattern, double count) {
  const auto conditions = static_cast<double>(pattern.mean.n_elem);
  return pattern.parameters * (1 + (conditions - 1) / (count + conditions));
}

// For a pattern that has converged: adds the uncertainty of the mean to the
// covariance.
void finish_pattern(double count, Pattern& pattern);

// For each column of `contrasts`, the probability that it is exactly zero in
// all the pattern's rows. For a single condition, the pattern is then absent
// from it. For a difference, the two conditions share the same effects.
arma::vec absence_probabilities(const Pattern& pattern,
                                const arma::mat& contrasts);

}  // namespace ebkernel::joint
