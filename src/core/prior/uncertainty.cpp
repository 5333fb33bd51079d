#include "prior/uncertainty.h"

namespace ebkernel {
namespace {

// A part may be wider by this many standard errors of its variance. That
// gives intervals their level on the faint priors of bench/calibration.R.
constexpr double kStandardErrors = 1.48;
// With few observations, a variance's upper limit lies further out.
constexpr double kSkewOfLimit = 1.2;
// A few very precise rows show only themselves. So this share of the rows count
// as no more precise than the next.
constexpr double kMostPrecise = 1.0 / 32;

// The precision of a count at the part's own rate, in units of `unit`. Only
// pairs of trials show how rates vary, so a single trial shows nothing.
double precision_of(const Point& point, const Component& part, double unit) {
  const Count& count = point.count;
  const double stretch = count.error() / point.s,
               trials = count.events + count.others;
  const double odds = (count.events + 0.5) / (count.others + 0.5) *
                      std::exp(limit_size(stretch * part.minus(point), 60));
  return std::sqrt(trials * std::max(trials - 1, 0.0)) * odds *
         square(stretch * unit / (1 + odds));
}

}  // namespace

void set_uncertainty(const Points& points, Components& parts) {
  const double unit = quantile_of_s(points, kMostPrecise),
               total = total_weight(points);
  // The variance of one observation, averaged as the information about it is.
  const auto variance_under = [&](const Component& part, bool counted) {
    const double own = square(std::min(part.sd / unit, 1e50));
    double information = 1e-250;
    for (const Point& point : points) {
      const double precision = counted ? precision_of(point, part, unit)
                                       : square(std::min(unit / point.s, 1.0));
      information += point.weight * square(precision / (1 + precision * own));
    }
    return std::sqrt(total / information);
  };
  const double least = kLeastUncertainty * variance_under({}, false);
  for (Component& part : parts) {
    const double share =
        kStandardErrors * std::sqrt(2 / std::max(part.weight, 1.0));
    const double variance = variance_under(part, points[0].count.exists()) *
                            share * (1 + kSkewOfLimit * share * share);
    part.uncertainty =
        std::min(unit * std::sqrt(std::max(variance, least)), kLargestS);
  }
}

}  // namespace ebkernel
