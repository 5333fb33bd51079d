#include "kernel/stein_risk.h"

#include "kernel/kernel_sums.h"

namespace ebkernel {
namespace {

// A raw row has a mass of at least 1, from its own kernel. A sketch's point can
// have less, so its mass is taken to be at least this.
constexpr double kLeastOwnMass = 0.5;

struct ShiftAndSlope {
  double shift;
  double slope;
};

// The truncations change the slope too. Under (29) the shift is constant, and
// under (28) the estimate is.
ShiftAndSlope truncated(double x, double s, ShiftAndSlope rule,
                        const Limits& limits) {
  if (!(std::fabs(rule.shift) < limits.max_shift)) {
    rule = {paper::truncate_shift(rule.shift, limits.max_shift), 0};
  }

  const double estimate = x + s * rule.shift;
  if (std::fabs(estimate) > limits.bound) {
    rule = {(paper::truncate_estimate(estimate, limits.bound) - x) / s, -1};
  }
  return rule;
}

}  // namespace

SteinTerms stein_terms(const Rows& rows, const Blend& blend, Context& context) {
  const Index bandwidths = blend.bandwidths.size();
  const Index columns = blend.has_tail() ? 2 * bandwidths : bandwidths;
  arma::mat shift(rows.size, columns, arma::fill::zeros);
  arma::mat slope(rows.size, columns, arma::fill::zeros);
  arma::vec tail_share(rows.size, arma::fill::zeros);

  for (Index k = 0; k < bandwidths; ++k) {
    const double bandwidth = blend.bandwidths[k];
    const auto take = [&](Index i, const KernelSums& sums) {
      // A row's own kernel moves with it, so its curvature is taken out again.
      const double own_kernel =
          1 / (square(bandwidth) * std::max(sums.mass, kLeastOwnMass));
      shift.at(i, k) = sums.score;
      slope.at(i, k) = sums.curvature - square(sums.score) + own_kernel;
      if (k == 0) tail_share[i] = blend.tail_share(sums.mass);
    };

    kernel_sums(rows, rows, bandwidth, blend.exact, context,
                {take, shift.colptr(k)});
  }

  if (!blend.has_tail()) return {std::move(shift), std::move(slope)};

  // The tail's share changes with x too, so the product rule gives its slope.
  const arma::vec share_slope = tail_share % (tail_share - 1) % shift.col(0);
  for (Index k = 0; k < bandwidths; ++k) {
    const Index tail = bandwidths + k;
    shift.col(tail) = tail_share % shift.col(k);
    slope.col(tail) = tail_share % slope.col(k) + share_slope % shift.col(k);
    shift.col(k) -= shift.col(tail);
    slope.col(k) -= slope.col(tail);
  }
  return {std::move(shift), std::move(slope)};
}

double relative_risk(const Rows& rows, const KernelRule& rule,
                     double noise_left, Context& context) {
  Blend blend = rule.blend;
  blend.exact = false;

  arma::vec weights(blend.weights);
  if (blend.has_tail()) {
    weights = arma::join_cols(weights, arma::vec(blend.tail_weights));
  }

  const SteinTerms terms = stein_terms(rows, blend, context);
  const arma::vec shifts = terms.shift * weights;
  const arma::vec slopes = terms.slope * weights;

  double least_onset = kInf;
  if (rule.fallback) least_onset = rule.fallback->least_onset();

  double raw_risk = 0;
  double change = 0;
  for (Index i = 0; i < rows.size; ++i) {
    if (!rows.used(i)) continue;

    const double x = rows.x[i];
    const double s = rows.s_at(i);
    ShiftAndSlope row = truncated(x, s, {shifts[i], slopes[i]}, blend.limits);

    if (s > least_onset) {
      const LinearFallback::Row fallback = rule.fallback->at(x, s);
      const ShiftAndSlope linear =
          truncated(x, s, {fallback.shift, fallback.slope}, blend.limits);
      const double share = fallback.share;
      row = {(1 - share) * row.shift + share * linear.shift,
             (1 - share) * row.slope + share * linear.slope};
    }

    const double variance = rows.weight_at(i) * square(s / rows.s_high);
    raw_risk += variance;
    change += variance * (square(row.shift) + 2 * noise_left * row.slope);
  }
  return 1 + change / raw_risk;
}

}  // namespace ebkernel
