// The nodes at which polynomial interpolation errs least.
#pragma once

#include "base/arma.h"
#include "base/numeric.h"

namespace ebkernel {

// Chebyshev's nodes on [-1, 1] are the cosines of these angles.
inline arma::vec chebyshev_angles(Index count) {
  const auto size = static_cast<double>(count);
  return arma::datum::pi * (arma::regspace(0, size - 1) + 0.5) / size;
}

}  // namespace ebkernel
