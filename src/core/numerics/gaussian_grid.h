// A sum of Gaussians held as its values on a fine grid. Gaussians convolve to
// Gaussians, so a kernel of variance a + b is a spread with variance a followed
// by a gather with variance b. The grid sum errs by a relative
// 2 exp(-2 pi^2 ab / (a + b)) at any distance, so the tails stay accurate.
#ifndef EBKERNEL_CORE_NUMERICS_GAUSSIAN_GRID_H
#define EBKERNEL_CORE_NUMERICS_GAUSSIAN_GRID_H

#include <array>

#include "base/arma.h"
#include "base/numeric.h"

namespace ebkernel {

// Positions and variances are in grid steps.
class GaussianGrid {
 public:
  // Gaussians are cut off `reach` sds from their centre.
  GaussianGrid(Index nodes, double reach);

  void spread(double position, double variance, double weight);
  void blur(double variance);

  // The blurred sum and its first two derivatives.
  std::array<double, 3> gather(double position, double variance) const;

 private:
  Index nodes_;
  double reach_;
  arma::vec values_;
};

}  // namespace ebkernel

#endif
