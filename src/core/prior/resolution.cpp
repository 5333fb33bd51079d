#include "prior/resolution.h"

#include <cstdlib>

namespace ebkernel {
namespace {

// Standard errors of the variance that the doubt allows for.
const double kStandardErrors = getenv("KZ") ? atof(getenv("KZ")) : 2.0;
// The least doubt, as a share of the error's variance. However many the rows, a
// systematic error of a tenth of s is not to be taken for signal.
constexpr double kLeastDoubt = 0.02;
constexpr int kQuantiles = 16;

}  // namespace

Resolution::Resolution(Points points, Context& context) {
  context.sort(points.begin(), points.end(), by_error);
  unit_ = quantile_of(points, &Point::s, 0.5 / kQuantiles);
  for (int k = 0; k < kQuantiles; ++k) {
    variances_.push_back(square(std::min(
        quantile_of(points, &Point::s, (k + 0.5) / kQuantiles) / unit_, 1e50)));
  }
}

double Resolution::effective_variance(double sd) const {
  double information = 0;
  for (const double variance : variances_) {
    information += 1 / square(variance + square(std::min(sd / unit_, 1e50)));
  }
  return std::sqrt(kQuantiles / information);
}

double Resolution::doubt(double sd, double count) const {
  const double sampling = kStandardErrors * effective_variance(sd) *
                          std::sqrt(2 / std::max(count, 1.0));
  return std::min(unit_ * std::sqrt(std::max(
                              sampling, kLeastDoubt * effective_variance(0))),
                  kLargestS);
}

}  // namespace ebkernel
