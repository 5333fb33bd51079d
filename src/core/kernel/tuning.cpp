#include "kernel/tuning.h"

#include "kernel/stein_risk.h"
#include "numerics/gauss_rule.h"
#include "numerics/nonneg_qp.h"

namespace ebkernel {
namespace {

// Bandwidths in steps of sqrt(2), and the mass at which the tail begins.
Blend bandwidth_ladder(double count) {
  // The best bandwidth for a density's derivative falls as n^(-1/7). Below this
  // multiple of that, the risk estimate is so noisy that tuning does harm.
  constexpr double kNarrowestFactor = 2.2;

  // A sketch with unequal s supports nothing finer.
  constexpr double kFinest = 0.125;

  // At this bandwidth the rule is nearly linear.
  constexpr double kWidest = 5;

  // The tail then begins where about 0.64 sqrt(n) rows lie within one s.
  constexpr double kTailFactor = 0.8;

  const double narrowest =
      std::max(kNarrowestFactor * std::pow(count, -1.0 / 7), kFinest);
  const auto steps =
      static_cast<int>(std::ceil(2 * std::log2(kWidest / narrowest)));

  Blend ladder;
  for (int k = 0; k <= steps; ++k) {
    ladder.bandwidths.push_back(narrowest * std::pow(std::sqrt(2.0), k));
  }

  ladder.tail_mass = kTailFactor * std::sqrt(count) * narrowest;
  return ladder;
}

// The rules to be mixed. Each column holds one rule's weights, and below them
// its tail weights. Far from the data, every rule points back to the data.
arma::mat basic_rules(const arma::vec& bandwidths) {
  // The paper's rule at each bandwidth, for the bulk and for the tails.
  const arma::vec inflation = 1 + arma::square(bandwidths);
  const arma::mat plain = arma::diagmat(arma::join_cols(inflation, inflation));

  // Richardson extrapolation: neighbouring bandwidths differ twofold in
  // variance, so to overshoot the narrower by about their difference cancels
  // most of the bias from smoothing.
  constexpr double kOvershoot = 1.2;
  const Index last = bandwidths.n_elem - 1;
  const arma::mat narrower = plain.cols(0, last - 1);
  const arma::mat wider = plain.cols(1, last);
  return arma::join_rows(plain, narrower + kOvershoot * (narrower - wider));
}

// What each row counts for in the risk. The weights sum to 1.
arma::vec risk_weights(const Points& points, const LinearFallback& fallback) {
  // A few very noisy rows must not choose the blend for all the others.
  constexpr double kCappedQuantile = 0.9;

  // Keeps the sum positive if the fallback serves every row.
  constexpr double kLeastKernelShare = 1e-200;

  const double cap = quantile_of_s(points, kCappedQuantile);
  const double least_onset = fallback.least_onset();

  arma::vec weights(points.size());
  for (Index i = 0; i < points.size(); ++i) {
    const Point& point = points[i];
    weights[i] = point.weight * square(std::min(point.s / cap, 1.0));
    if (point.s <= least_onset) continue;

    const double kernel_share = 1 - fallback.at(point.x, point.s).share;
    weights[i] *= square(kernel_share) + kLeastKernelShare;
  }
  return weights / arma::accu(weights);
}

// The non-negative mix of the `rules` that minimises Stein's estimate, which is
// a quadratic function of the mix.
arma::vec best_mix(const SteinTerms& terms, const arma::vec& weights,
                   const arma::mat& rules, double count) {
  // The ridge makes the mix unique, so that rounding cannot move it far.
  const double ridge = 1e-3 / count + 1e-9;

  const arma::mat weighted = terms.shift.each_col() % weights;
  arma::mat hessian = rules.t() * (terms.shift.t() * weighted) * rules;
  hessian.diag() += ridge;
  const arma::vec gradient = -rules.t() * (terms.slope.t() * weights);
  arma::vec mix = solve_nonneg_qp(hessian, gradient, arma::zeros(rules.n_cols));

  // As in the positive-part James-Stein rule, the data are never shrunk past
  // their mean. The shrinkage is minus the mean slope of the shifts.
  const double shrinkage = arma::dot(gradient, mix);
  const double most_shrinkage = 1 - 1 / count;
  if (shrinkage > most_shrinkage) mix *= most_shrinkage / shrinkage;
  return mix;
}

// The first bandwidth is kept in any case, since it defines the tail.
Blend without_idle_bandwidths(const Blend& ladder, const arma::vec& weights) {
  const Index size = ladder.bandwidths.size();

  Blend blend;
  blend.tail_mass = ladder.tail_mass;
  for (Index k = 0; k < size; ++k) {
    if (k > 0 && weights[k] == 0 && weights[size + k] == 0) continue;

    blend.bandwidths.push_back(ladder.bandwidths[k]);
    blend.weights.push_back(weights[k]);
    blend.tail_weights.push_back(weights[size + k]);
  }
  return blend;
}

}  // namespace

Blend tune_blend(const Rows& sample, double count,
                 const LinearFallback& fallback, bool exact, Context& context) {
  Blend ladder = bandwidth_ladder(count);
  ladder.exact = exact;

  // With one s, six points for each half of the narrowest kernel's sd give the
  // same sums as the rows, to rounding.
  Points points = sorted_points(sample, context);
  if (sample.common_s() && !exact) {
    points = thin_points(points, sample.s_low * ladder.bandwidths[0] / 2, 6);
  }

  const PointRows columns(points);
  const SteinTerms terms = stein_terms(columns.view(), ladder, context);
  const arma::mat rules = basic_rules(ladder.bandwidths);
  const arma::vec mix =
      best_mix(terms, risk_weights(points, fallback), rules, count);

  return without_idle_bandwidths(ladder, rules * mix);
}

}  // namespace ebkernel
