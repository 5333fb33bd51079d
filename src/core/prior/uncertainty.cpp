#include "prior/uncertainty.h"

namespace ebkernel {
namespace {

// A part may be wider by this many standard errors of its variance. That
// gives intervals their level on the faint priors of bench/calibration.R.
constexpr double kStandardErrors = 1.48;
// With few observations, a variance's upper limit lies further out.
constexpr double kSkewOfLimit = 1.2;
// The least uncertainty, as a share of the error's variance. However many the
// rows, a systematic error of a twentieth of s is not to be taken for signal.
constexpr double kLeastUncertainty = 0.045;
constexpr int kQuantiles = 16;

}  // namespace

PriorUncertainty::PriorUncertainty(Points points, Context& context) {
  context.sort(points.begin(), points.end(), by_error);
  unit_ = quantile_of(points, &Point::s, 0.5 / kQuantiles);
  for (int k = 0; k < kQuantiles; ++k) {
    variances_.push_back(square(std::min(
        quantile_of(points, &Point::s, (k + 0.5) / kQuantiles) / unit_, 1e50)));
  }
}

double PriorUncertainty::effective_variance(double sd) const {
  double information = 0;
  for (const double variance : variances_) {
    information += 1 / square(variance + square(std::min(sd / unit_, 1e50)));
  }
  return std::sqrt(kQuantiles / information);
}

void PriorUncertainty::set(Components& parts) const {
  const double least = kLeastUncertainty * effective_variance(0);
  for (Component& part : parts) {
    const double share =
        kStandardErrors * std::sqrt(2 / std::max(part.weight, 1.0));
    const double variance = effective_variance(part.sd) * share *
                            (1 + kSkewOfLimit * share * share);
    part.uncertainty =
        std::min(unit_ * std::sqrt(std::max(variance, least)), kLargestS);
  }
}

}  // namespace ebkernel
