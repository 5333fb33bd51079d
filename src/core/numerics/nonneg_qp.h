// A small dense quadratic programme with non-negative unknowns: the Newton
// step of the maximum-likelihood prior, and the weights of the bandwidths.
#pragma once

#include "base/arma.h"

namespace ebkernel {

// Maximises gradient' d - d' hessian d / 2 over start + d >= 0, by an
// active-set method, and returns start + d. The Hessian may be singular.
arma::vec solve_nonneg_qp(const arma::mat& hessian, const arma::vec& gradient,
                          const arma::vec& start);

}  // namespace ebkernel
