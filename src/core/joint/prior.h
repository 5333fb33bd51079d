// The model of ebnm_joint(). Start here.
//
// Row i has estimates x_i ~ N(mu_i, S_i V S_i) in k conditions. S_i is the
// diagonal matrix of its standard errors, and V the correlation of the errors.
// The true means mu_i come from a mixture of
//   - the null component, in which they are all zero;
//   - the independent component, in which each has a prior of its own; and
//   - patterns, in which they are multivariate normal.
//
// Each condition is measured in its own unit, its median standard error.
#pragma once

#include <array>
#include <vector>

#include "base/arma.h"
#include "base/numeric.h"

// NOLINTBEGIN(bugprone-exception-escape): Armadillo's moves may throw
namespace ebkernel::joint {

// A pattern is a mixture of these multiples of one covariance, so it can have
// heavy tails at the cost of two parameters.
constexpr std::array<double, 3> kScales{0.2, 1, 5};

struct Pattern {
  arma::vec weights;  // of each of the kScales, as shares of all the rows
  arma::vec mean;
  arma::mat covariance;

  // The evidence for the pattern is that of this many `rows` whose errors have
  // the covariance `errors`. See pattern.h.
  double rows = 0;
  arma::mat errors;

  double parameters = 0;  // the effective number
};

// A condition's true mean is zero, or normal about that condition's centre with
// one of the `sds`.
struct Independent {
  double weight = 0;
  arma::vec sds;  // rising
  arma::vec centres;

  // A column for each condition, which sums to 1. Row 0 is the point mass at
  // zero, and row t + 1 belongs to sds[t].
  arma::mat shares;
};

struct Candidate {
  double null_weight = 0;
  Independent independent;
  std::vector<Pattern> patterns;

  // In a row whose standard errors are g times the typical ones, every sd of
  // the prior is multiplied by g to this power.
  double power = 0;

  // A true mean that the fit takes for zero may have about this variance, which
  // is too small for the data to show.
  double hidden_variance = 0;

  arma::mat error_correlation;
  double share = 1;  // of the model average

  Index conditions() const { return error_correlation.n_cols; }
  bool has_correlated_errors() const { return !error_correlation.is_diagmat(); }
};

using Candidates = std::vector<Candidate>;

// The components of a candidate are numbered: these two, and then each scale of
// each pattern.
constexpr Index kNullComponent = 0;
constexpr Index kIndependentComponent = 1;

inline Index component_of(Index pattern, Index scale) {
  return 2 + pattern * kScales.size() + scale;
}

inline Index component_count(const Candidate& candidate) {
  return component_of(candidate.patterns.size(), 0);
}

}  // namespace ebkernel::joint
// NOLINTEND(bugprone-exception-escape)
