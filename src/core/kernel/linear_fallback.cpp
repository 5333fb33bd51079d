#include "kernel/linear_fallback.h"

#include "base/arma.h"
#include "base/sampling.h"

namespace ebkernel {
namespace {

// Rows whose s is at most this many times the least s keep Brown's rule. Among
// such errors it does well, and this keeps it exactly as published for them.
constexpr double kLeastOnsetRatio = 4.1;

// In marginal sds. Noise hardly ever reaches kFadeStart, so from there the
// shift fades, and a row beyond kFadeEnd is an outlier that is not shrunk. In
// fitting, no row counts as lying further out than that.
constexpr double kFadeStart = 4.5;
constexpr double kFadeEnd = 6.5;

// This many rows give the sd of the true means to about 1%.
constexpr Index kMostFitted = Index{1} << 15;

// A normal prior, and the rows under it.
// NOLINTNEXTLINE(bugprone-exception-escape): Armadillo's moves may throw
struct NormalFit {
  double centre;
  double sd;
  double unit;         // the marginal sd of the most precise row
  arma::vec accuracy;  // `unit` over each row's marginal sd
  arma::vec z;         // each row's standardised residual
};

NormalFit under_prior(double centre, double sd, const arma::vec& x,
                      const arma::vec& s, double least_s) {
  const double unit = std::hypot(sd, least_s);
  const arma::vec accuracy =
      1 / arma::sqrt(square(sd / unit) + arma::square(s / unit));

  // Halving first keeps the difference finite.
  const arma::vec z = (x / 2 - centre / 2) % accuracy / unit * 2;
  return {centre, sd, unit, accuracy, arma::clamp(z, -kFadeEnd, kFadeEnd)};
}

// Maximum likelihood, by bisection on the log of the prior's sd. Each step also
// moves the centre to the precision-weighted mean.
NormalFit fit_normal(const Points& points, const PointRows& columns,
                     double least_s) {
  constexpr double kLogTolerance = 1e-3;
  const arma::vec x(columns.x), s(columns.s), weight(columns.weight);

  // An sd of exp(-3) times the least s acts as zero, and none exceeds the
  // range.
  const double half_range = x.max() / 2 - x.min() / 2;
  double lower = std::log(least_s) - 3;
  double upper = std::log(std::min(half_range + least_s, kLargestS)) + 1;

  double centre = quantile_of(points, &Point::x, 0.5);
  double sd = 0;
  while (upper - lower > kLogTolerance) {
    const double middle = (lower + upper) / 2;
    sd = std::exp(middle);
    const NormalFit fit = under_prior(centre, sd, x, s, least_s);
    const arma::vec precision = weight % arma::square(fit.accuracy);

    centre += fit.unit * arma::accu(weight % fit.accuracy % fit.z) /
              (arma::accu(precision) + kTiny);

    // A positive score means that the sd is too small.
    const double score = arma::accu(precision % (arma::square(fit.z) - 1));
    if (score > 0) {
      lower = middle;
    } else {
      upper = middle;
    }
  }
  return under_prior(centre, sd, x, s, least_s);
}

// The sd of the means that are not zero. If a share p of the means are
// N(0, t^2) and the rest are zero, then E mu^4 / (3 E mu^2) is t^2, whatever p
// is. The fourth cumulant counts only as far as it is clearly positive, so for
// a normal prior the result is the prior's sd.
double sd_of_signals(const NormalFit& fit, const arma::vec& weight) {
  constexpr double kCumulantSes = 4;
  constexpr double kVarianceSes = 2;

  // In the fit's unit, these are the information for the second and the fourth
  // cumulant, up to the factors 2 and 24.
  const arma::vec accuracy4 = arma::square(arma::square(fit.accuracy));
  const double second = arma::accu(weight % accuracy4) + kTiny;
  const double fourth = arma::accu(weight % arma::square(accuracy4)) + kTiny;

  const arma::vec z2 = arma::square(fit.z);
  const arma::vec hermite = arma::square(z2) - 6 * z2 + 3;
  const double cumulant = arma::accu(weight % accuracy4 % hermite) / fourth;
  const double least_cumulant =
      std::max(cumulant - kCumulantSes * std::sqrt(24 / fourth), 0.0);

  const double most_variance =
      square(fit.sd / fit.unit) + kVarianceSes * std::sqrt(2 / second);
  const double extra_variance = least_cumulant / (3 * most_variance);
  return std::hypot(fit.sd, fit.unit * std::sqrt(extra_variance));
}

// Noisier rows may have larger means. Under the fitted prior, a bin's sum of
// z^2 - 1 has mean 0 and variance 2n. Only the part above kExcessSds standard
// deviations counts as extra variance.
double prior_sd_in_bin(double sd, double s, double count, double sum) {
  constexpr double kExcessSds = 4.5;
  constexpr double kSmallSampleMargin = 16;  // for the chi-squared's long tail

  const double threshold =
      kExcessSds * std::sqrt(2 * count) + kSmallSampleMargin;
  const double excess = std::max(sum - threshold, 0.0);
  return std::hypot(sd, std::sqrt(excess / (count + 1)) * std::hypot(s, sd));
}

// The fallback begins at an s of kOnsetSds times the sd of the means. Brown's
// rule improves with its number of neighbours, so the onset is later in a bin
// with more than kFewRows rows.
double onset_in_bin(double sd_of_means, double rows) {
  constexpr double kOnsetSds = 1.5;
  constexpr double kFewRows = 100;
  return kOnsetSds * std::pow(std::max(rows / kFewRows, 1.0), 0.25) *
         sd_of_means;
}

// Linear interpolation at a `place` from 0 up, and constant beyond the ends.
double interpolate(const std::vector<double>& values, double place) {
  if (!(place > 0)) return values.front();
  if (place >= static_cast<double>(values.size() - 1)) return values.back();

  const auto k = static_cast<Index>(place);
  const double beyond = place - static_cast<double>(k);
  return values[k] + (values[k + 1] - values[k]) * beyond;
}

}  // namespace

double LinearFallback::least_onset() const {
  return *std::min_element(onsets.begin(), onsets.end());
}

LinearFallback::Row LinearFallback::at(double x, double s) const {
  const double place = std::log2(s) - std::log2(first_s);
  const double onset = interpolate(onsets, place);
  const double share = std::max(1 - square(square(onset / s)), 0.0);

  const double marginal_sd = std::hypot(interpolate(prior_sds, place), s);
  const double z = limit_size((x - centre) / marginal_sd, kFadeEnd);

  // The Bayes rule moves z by -z. From kFadeStart, that falls linearly to zero.
  constexpr double kFadeRate = kFadeStart / (kFadeEnd - kFadeStart);
  double move = -z;
  double slope = -1;
  if (std::fabs(z) >= kFadeStart) {
    move = -std::copysign((kFadeEnd - std::fabs(z)) * kFadeRate, z);
    slope = std::fabs(z) < kFadeEnd ? kFadeRate : 0.0;
  }

  const double noise_share = s / marginal_sd;
  return {share, move * noise_share, slope * square(noise_share)};
}

LinearFallback fit_linear_fallback(const Rows& sample, double count,
                                   Context& context) {
  const Points points =
      sample.size <= kMostFitted
          ? sorted_points(sample, context)
          : sample_points(sample, count, kMostFitted, context).points;
  const PointRows columns(points);
  const arma::vec weight(columns.weight);
  const NormalFit fit = fit_normal(points, columns, sample.s_low);

  LinearFallback fallback;
  fallback.centre = fit.centre;
  fallback.first_s = kLeastOnsetRatio * sample.s_low;

  // Rows are binned by log2(s), and an empty bin follows the last.
  const double log2_first = std::log2(fallback.first_s);
  const auto bin_of = [=](double s) {
    return static_cast<Index>(std::max(std::log2(s) - log2_first + 0.5, 0.0));
  };

  arma::vec counts(bin_of(sample.s_high) + 2, arma::fill::zeros);
  arma::vec sums(counts.n_elem, arma::fill::zeros);
  for (Index i = 0; i < points.size(); ++i) {
    if (points[i].s < fallback.first_s / 2) continue;

    const Index bin = bin_of(points[i].s);
    counts[bin] += weight[i];
    sums[bin] += weight[i] * (square(fit.z[i]) - 1);
  }

  const double signal_sd = sd_of_signals(fit, weight);
  const double rows_per_weight = count / arma::accu(weight);
  for (Index bin = 0; bin < counts.n_elem; ++bin) {
    const double s = std::min(
        std::ldexp(fallback.first_s, static_cast<int>(bin)), kLargestS);
    const double sd = prior_sd_in_bin(fit.sd, s, counts[bin], sums[bin]);
    const double onset =
        onset_in_bin(std::max(sd, signal_sd), counts[bin] * rows_per_weight);

    fallback.prior_sds.push_back(sd);
    fallback.onsets.push_back(std::clamp(onset, fallback.first_s, kLargest));
  }
  return fallback;
}

}  // namespace ebkernel
