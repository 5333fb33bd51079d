#include "kernel/linear_guard.h"

#include "base/sampling.h"

namespace ebkernel {
namespace {

// This many rows give the spread of the means to about 1%.
constexpr Index kSampleRows = 1 << 15;
// The guard begins at an s of this many times the size of the means, and later
// where an octave of s has more than kFewRows.
constexpr double kFewRows = 100;
constexpr double kSpreads = 1.5;
// In sds of x: a row counts as lying no further out than kFar, and is shrunk
// less and less from kNear to there.
constexpr double kNear = 4.5;
constexpr double kFar = 6.5;

struct Moments {
  double centre, spread;
};

// The normal prior that fits best, by bisection on the score of its variance.
Moments fit_normal(const Points& points, double least_s, Context& context) {
  Moments fit{quantile_of(points, &Point::x, 0.5), 0};
  double low = std::log(least_s) - 3;
  double high =
      std::log(std::min(points.back().x / 2 - points.front().x / 2 + least_s,
                        kLargestS)) +
      1;
  while (high - low > 1e-3) {
    context.poll();
    fit.spread = std::exp((low + high) / 2);
    const double unit = combined_sd(fit.spread, least_s);
    double total = 1e-300, first = 0, score = 0;
    for (const Point& point : points) {
      const double sd = combined_sd(fit.spread, point.s);
      const double z = limit_size((point.x - fit.centre) / sd, kFar);
      const double root = unit / sd;
      total += point.weight * root * root;
      first += point.weight * root * z;
      score += point.weight * root * root * (z * z - 1);
    }
    fit.centre += unit * first / total;
    (score > 0 ? low : high) = (low + high) / 2;
  }
  return fit;
}

// The size of the means that are not small: the root of their fourth moment
// over three times their second, as far as it surely exceeds the spread.
double size_of_means(const Points& points, const Moments& fit, double least_s) {
  const double unit = combined_sd(fit.spread, least_s);
  double second = 1e-300, fourth = 1e-300, cumulant = 0;
  for (const Point& point : points) {
    const double sd = combined_sd(fit.spread, point.s);
    const double z2 = square(limit_size((point.x - fit.centre) / sd, kFar));
    const double weight = square(square(unit / sd));
    second += point.weight * weight;
    fourth += point.weight * weight * weight;
    cumulant += point.weight * weight * (z2 * z2 - 6 * z2 + 3);
  }
  const double excess =
      std::max(cumulant / fourth - 4 * std::sqrt(24 / fourth), 0.0);
  return combined_sd(fit.spread, unit * std::sqrt(excess / 3 /
                                                  (square(fit.spread / unit) +
                                                   2 * std::sqrt(2 / second))));
}

}  // namespace

LinearGuard::LinearGuard(const Rows& sources, Context& context)
    : least_s_(kLeastRatio * sources.s_low) {
  double count =
      sources.weight ? 0.0 : take_census(sources, context).count[kUsed];
  for (Index i = 0; i < sources.size && sources.weight; ++i)
    count += sources.used(i) ? sources.weight[i] : 0.0;
  const bool few = sources.size <= kSampleRows;
  const Points points =
      few ? sorted_points(sources, context)
          : sample_points(sources, count, kSampleRows, context).points;
  const Moments fit = points.empty()
                          ? Moments{0, kLargestS}
                          : fit_normal(points, sources.s_low, context);
  centre_ = fit.centre;

  // Noisier rows may have larger means: each octave's excess variance counts as
  // far as it is beyond doubt.
  const auto octave = [&](double s) {
    return static_cast<Index>(
        std::max(std::log2(s) - std::log2(least_s_) + 0.5, 0.0));
  };
  std::vector<double> weight(octave(sources.s_high) + 2);
  std::vector<double> excess(weight.size());
  for (const Point& point : points) {
    if (point.s < least_s_ / 2) continue;
    weight[octave(point.s)] += point.weight;
    excess[octave(point.s)] +=
        point.weight *
        (square(limit_size(
             (point.x - centre_) / combined_sd(fit.spread, point.s), kFar)) -
         1);
  }
  const double size = size_of_means(points, fit, sources.s_low);
  const double rows_per_pick = count / (total_weight(points) + 1e-300);
  for (Index k = 0; k < weight.size(); ++k) {
    const double share =
        std::max(excess[k] - 4.5 * std::sqrt(2 * weight[k]) - 16, 0.0) /
        (weight[k] + 1);
    const double s =
        std::min(std::ldexp(least_s_, static_cast<int>(k)), kLargestS);
    spreads_.push_back(
        combined_sd(fit.spread, std::sqrt(share) * combined_sd(s, fit.spread)));
    const double crowd =
        std::pow(std::max(weight[k] * rows_per_pick / kFewRows, 1.0), 0.25);
    onsets_.push_back(std::clamp(kSpreads * crowd * std::max(spreads_[k], size),
                                 least_s_, kLargest));
    first_onset_ = std::min(first_onset_, onsets_[k]);
  }
}

double LinearGuard::interpolate(const std::vector<double>& values,
                                double s) const {
  const double place = std::clamp(std::log2(s / least_s_), 0.0,
                                  static_cast<double>(spreads_.size() - 1));
  const Index k = std::min(static_cast<Index>(place), spreads_.size() - 2);
  return values[k] +
         (place - static_cast<double>(k)) * (values[k + 1] - values[k]);
}

double LinearGuard::share(double s) const {
  return s > first_onset_
             ? std::max(1 - square(square(interpolate(onsets_, s) / s)), 0.0)
             : 0.0;
}

LinearGuard::Shift LinearGuard::shift(double x, double s) const {
  const double sd = combined_sd(interpolate(spreads_, s), s);
  const double z = limit_size((x - centre_) / sd, kFar);
  const double ratio = s / sd;
  if (std::fabs(z) < kNear) return {-z * ratio, -ratio * ratio};
  const double fall = kNear / (kFar - kNear);
  return {(z - std::copysign(kFar, z)) * fall * ratio,
          std::fabs(z) < kFar ? fall * ratio * ratio : 0.0};
}

}  // namespace ebkernel
