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

PriorUncertainty::PriorUncertainty(Points points, const Counts& counts,
                                   Context& context)
    : counted_(counts.empty() ? Points() : points), counts_(counts) {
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

// A count's error is that at the part's own rate. Only pairs of trials show how
// rates vary, so a single trial shows nothing.
double PriorUncertainty::variance_of_counts(const Component& part) const {
  double information = 1e-100;
  for (Index i = 0; i < counts_.size(); ++i) {
    const Count& count = counts_[i];
    const double stretch = count.error() / counted_[i].s;
    const double odds =
        (count.events + 0.5) / (count.others + 0.5) *
        std::exp(limit_size(stretch * part.minus(counted_[i]), 60));
    const double trials = count.events + count.others;
    const double precision = std::sqrt(trials * std::max(trials - 1, 0.0)) *
                             odds * square(stretch * unit_ / (1 + odds));
    information +=
        counted_[i].weight *
        square(precision / (1 + precision * square(part.sd / unit_)));
  }
  return std::sqrt(total_weight(counted_) / information);
}

void PriorUncertainty::set(Components& parts) const {
  const double least = kLeastUncertainty * effective_variance(0);
  for (Component& part : parts) {
    const double share =
        kStandardErrors * std::sqrt(2 / std::max(part.weight, 1.0));
    const double variance = (counts_.empty() ? effective_variance(part.sd)
                                             : variance_of_counts(part)) *
                            share * (1 + kSkewOfLimit * share * share);
    part.uncertainty =
        std::min(unit_ * std::sqrt(std::max(variance, least)), kLargestS);
  }
}

}  // namespace ebkernel
