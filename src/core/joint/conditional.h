// The posterior of a block of rows under each component of one candidate.
#pragma once

#include "joint/prior.h"
#include "joint/rows.h"
#include "numerics/wide.h"

namespace ebkernel::joint {

// NOLINTNEXTLINE(bugprone-exception-escape): Armadillo's moves may throw
struct Conditional {
  arma::vec log_density;    // of each row, without the normal's constant
  arma::vec spread;         // multiplies every variance of a row's prior
  arma::mat probabilities;  // rows by components; 0 where that is negligible

  // Under the patterns: rows by contrasts, with a matrix for each component.
  std::vector<arma::mat> means, variances;

  // Under the independent component, each condition has one normal observation
  // with this mean and variance: see independent_lanes.h. Rows by conditions.
  arma::mat cavity_means, cavity_variances;
};

// `contrasts` has a row for each condition, and a column for each contrast.
EBKERNEL_BOTH_WIDTHS(Conditional condition_block(const Candidate& candidate,
                                                 const RowBlock& block,
                                                 const arma::mat& contrasts))

}  // namespace ebkernel::joint
