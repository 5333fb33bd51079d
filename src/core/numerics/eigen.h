// The eigenvalues and eigenvectors of a small symmetric matrix, by Jacobi's
// method. The core calls no LAPACK: see cholesky.h.
#pragma once

#include "base/arma.h"
#include "base/numeric.h"

namespace ebkernel {

// The matrix is vectors * diagmat(values) * vectors', in no particular order.
// NOLINTNEXTLINE(bugprone-exception-escape): Armadillo's moves may throw
struct Eigen {
  arma::vec values;
  arma::mat vectors;
};

Eigen symmetric_eigen(arma::mat matrix);

}  // namespace ebkernel
