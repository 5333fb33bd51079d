#include "likelihood/spline_fit.h"

#include "likelihood/family.h"

namespace ebkernel {
namespace {

// EM is slow with few df. This many rounds meet the rate of wrong signs that
// bench/calibration.R asks for.
constexpr int kRounds = 500;
// This many imagined rows follow the uncorrected prior. Few df say little about
// the shape, so more would hide a group of high variances.
constexpr double kImaginedRows = 3;
// These bound how much more a neglected node of a t error can weigh.
constexpr double kLeastHeight = 0.01;
constexpr double kLargestHeight = 30;
// The knots reach this far beyond the rows' scales, on each side.
constexpr double kSpareKnots = 5;

// The mean of each B-spline under one distribution of the true variance.
arma::vec basis_means(const VarianceSpline& spline, double log_scale,
                      double df) {
  const Likelihood likelihood = normal_or_t(df, spline);
  const double s = std::exp(log_scale / 2);

  arma::vec means(spline.size, arma::fill::zeros);
  double total = 0;
  for (const ErrorScale& scale :
       likelihood->error_scales(likelihood, s, 0, Precision::kFull)) {
    std::array<double, 4> basis{};
    const Index first =
        spline.basis_at(spline.place_of(s) + scale.log_variance, basis);

    const double weight = std::exp(scale.log_weight);
    for (Index k = 0; k < basis.size(); ++k) {
      means[first + k] += weight * basis[k];
    }
    total += weight;
  }
  return means / total;
}

}  // namespace

FittedSpline fit_variance_spline(const VarianceLaws& posteriors,
                                 double prior_log_scale, double prior_df) {
  constexpr double kSpacing = VarianceSpline::kSpacing;
  const arma::vec knots = (posteriors.log_scale - prior_log_scale) / kSpacing;
  const double below = std::ceil(-knots.min()) + kSpareKnots;
  const double above = std::ceil(knots.max()) + kSpareKnots + 1;
  const double origin = prior_log_scale - below * kSpacing;

  const arma::vec ones(static_cast<Index>(below + above), arma::fill::ones);
  const VarianceSpline flat{ones.memptr(), ones.n_elem, origin};
  const arma::vec prior_means = basis_means(flat, prior_log_scale, prior_df);
  arma::mat means(ones.n_elem, posteriors.df.n_elem);
  for (Index i = 0; i < means.n_cols; ++i) {
    means.col(i) = basis_means(flat, posteriors.log_scale[i], posteriors.df[i]);
  }

  const double rows = arma::accu(posteriors.weight);
  arma::vec heights = ones;
  for (int round = 0; round < kRounds; ++round) {
    // The expected number of rows from each B-spline, over its prior mass.
    const arma::vec counts =
        heights % (means * (posteriors.weight / (means.t() * heights)));
    const arma::vec ratios = counts / (prior_means + 1e-12) + kImaginedRows;

    const double prior_mean = arma::dot(prior_means, heights);
    heights = arma::clamp(prior_mean / (rows + kImaginedRows) * ratios, 0,
                          kLargestHeight);
  }

  heights = arma::clamp(heights, kLeastHeight * arma::dot(prior_means, heights),
                        kInf);

  const arma::vec likelihood_ratios =
      means.t() * heights / arma::dot(prior_means, heights);
  return {origin, heights,
          arma::dot(posteriors.weight, arma::log(likelihood_ratios))};
}

}  // namespace ebkernel
