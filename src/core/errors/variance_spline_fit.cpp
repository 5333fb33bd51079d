#include "errors/variance_spline_fit.h"

#include <numeric>

#include "errors/error_scales.h"

namespace ebkernel {
namespace {

// EM is slow with few df. This many rounds meet the rate of wrong signs in
// bench/calibration.R.
constexpr int kRounds = 500;
// This many imagined rows follow the uncorrected prior. Few df say little about
// the shape, so that more would hide a group of high variances.
constexpr double kImagined = 3;
// These bound how much more a neglected node of an error can weigh.
constexpr double kLowest = 0.01;
constexpr double kHighest = 30;

// The mean of each B-spline over the variances of an uncorrected error.
std::vector<double> spline_means(const VarianceSpline& spline, double s,
                                 double df) {
  std::vector<double> means(spline.size);
  std::array<double, 4> shares{};
  for (const ErrorScale& scale : error_scales({df, spline}, s, 0)) {
    const Index first =
        spline.shares_at(spline.place_of(s) + std::log(scale.variance), shares);
    for (Index k = 0; k < 4; ++k) means[first + k] += scale.weight * shares[k];
  }
  return means;
}

double dot(const std::vector<double>& a, const std::vector<double>& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

std::vector<double> quartiles_of(const VarianceSpline& spline, double df,
                                 double scale) {
  const double step = 0.05 / std::sqrt(df + 1);
  Points masses;
  for (int k = -2000; k <= 2000; ++k) {
    const double u = k * step;
    const double mass = std::exp(df / 2 * (1 - u - std::exp(-u)));
    masses.push_back({2 * std::log(scale) + u, 0, 0,
                      mass * spline.at(spline.place_of(scale) + u)});
  }
  return {quantile_of(masses, &Point::x, 0.25),
          quantile_of(masses, &Point::x, 0.75)};
}

}  // namespace

// A row's likelihood is the uncorrected one times its posterior mean of the
// spline, over the prior mean. That is a mixture's, so EM raises it.
FittedSpline fit_variance_spline(const Observations& moderated, double df,
                                 double scale) {
  const Rows& rows = moderated.rows;
  const auto [least, most] = std::minmax_element(rows.s, rows.s + rows.size);
  const double below =
      std::ceil(2 * std::log(scale / *least) / VarianceSpline::kSpacing) + 5;
  const double above =
      std::ceil(2 * std::log(*most / scale) / VarianceSpline::kSpacing) + 6;
  const auto size = static_cast<Index>(below + above);
  FittedSpline fit{2 * std::log(scale) - below * VarianceSpline::kSpacing,
                   std::vector<double>(size, 1), 0};
  const VarianceSpline level{fit.heights.data(), size, fit.origin};
  const std::vector<double> prior = spline_means(level, scale, df);
  std::vector<std::vector<double>> means(rows.size);
  for (Index i = 0; i < rows.size; ++i)
    means[i] = spline_means(level, rows.s[i], moderated.df_at(i));

  const double count =
      std::accumulate(rows.weight, rows.weight + rows.size, 0.0);
  std::vector<double>& heights = fit.heights;
  for (int round = 0; round < kRounds; ++round) {
    std::vector<double> pull(size);
    for (Index i = 0; i < rows.size; ++i) {
      const double factor = rows.weight[i] / dot(means[i], heights);
      for (Index k = 0; k < size; ++k) pull[k] += factor * means[i][k];
    }
    const double mean = dot(prior, heights);
    for (Index k = 0; k < size; ++k) {
      const double seen = heights[k] * pull[k] / (prior[k] + 1e-12);
      heights[k] =
          std::min(mean * (seen + kImagined) / (count + kImagined), kHighest);
    }
  }
  const double lowest = kLowest * dot(prior, heights);
  for (double& height : heights) height = std::max(height, lowest);
  const double mean = dot(prior, heights);
  for (Index i = 0; i < rows.size; ++i)
    fit.gain += rows.weight[i] * std::log(dot(means[i], heights) / mean);
  fit.quartiles = quartiles_of({heights.data(), size, fit.origin}, df, scale);
  return fit;
}

}  // namespace ebkernel
