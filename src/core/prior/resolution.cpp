#include "prior/resolution.h"

namespace ebkernel {
namespace {

// The least doubt, as a share of the error's variance. However many the rows, a
// systematic error of a twentieth of s is not to be taken for signal.
constexpr double kLeastDoubt = 0.045;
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
  // With few observations, a variance's upper limit lies further out.
  const double share = kStandardErrors * std::sqrt(2 / std::max(count, 1.0));
  const double sampling =
      effective_variance(sd) * share * (1 + 1.2 * share * share);
  return std::min(unit_ * std::sqrt(std::max(
                              sampling, kLeastDoubt * effective_variance(0))),
                  kLargestS);
}

}  // namespace ebkernel
