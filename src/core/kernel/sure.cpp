#include "kernel/sure.h"

#include <optional>

#include "kernel/kernel_sums.h"
#include "kernel/linear_guard.h"
#include "numerics/gauss_rule.h"
#include "numerics/nonneg_qp.h"

namespace ebkernel {
namespace {

// Neighbouring bandwidths' variances differ by a factor of two. A rule that
// overshoots the narrower by this share of their difference cancels most of
// the bias from smoothing.
constexpr double kExtrapolation = 1.2;

// A column for each of a blend's weights, then for each of its tail weights:
// the shift that it gives a row, and that shift's derivative in the row's own
// x. Without a tail the second half is left out. Unused rows hold zeros.
struct Terms {
  Terms(const Rows& sources, const Rows& targets, const Blend& blend,
        Context& context)
      : shift(targets.size, blend.bandwidths.size(), arma::fill::zeros),
        slope(shift) {
    arma::vec share(targets.size, arma::fill::zeros);
    for (Index k = 0; k < shift.n_cols; ++k) {
      const double bandwidth = blend.bandwidths[k];
      kernel_sums(sources, targets, bandwidth, blend.exact, context,
                  {[&](Index i, const KernelSums& sums) {
                     if (k == 0) share[i] = blend.tail_share(sums.mass);
                     shift.at(i, k) = sums.score;
                     // The last term is the row's own kernel, which moves too.
                     slope.at(i, k) =
                         sums.curvature - square(sums.score) +
                         1 / (square(bandwidth) * std::max(sums.mass, 0.5));
                   },
                   shift.colptr(k)});
    }
    if (blend.tail_mass == 0) return;
    const arma::vec share_slope = share % (share - 1) % shift.col(0);
    const arma::mat tail_shift = shift.each_col() % share;
    const arma::mat tail_slope =
        slope.each_col() % share + shift.each_col() % share_slope;
    shift = arma::join_rows(shift - tail_shift, tail_shift);
    slope = arma::join_rows(slope - tail_slope, tail_slope);
  }

  arma::mat shift;
  arma::mat slope;
};

// Each row's share of the unshrunk data's risk, with s counted up to `most_s`.
arma::vec risk_shares(const Rows& rows, double most_s) {
  arma::vec shares(rows.size, arma::fill::zeros);
  for (Index i = 0; i < rows.size; ++i) {
    if (!rows.used(i)) continue;
    shares[i] =
        rows.weight_at(i) * square(std::min(rows.s_at(i) / most_s, 1.0));
  }
  return shares / arma::accu(shares);
}

// The narrowest follows the best rate for a density's slope. Narrower ones make
// the risk estimate so noisy that tuning on it does harm.
Blend bandwidth_ladder(double n, bool exact) {
  Blend blend;
  blend.bandwidths = {std::max(2.2 * std::pow(n, -1.0 / 7), 0.125)};
  while (blend.bandwidths.back() < 5) {
    blend.bandwidths.push_back(std::sqrt(2.0) * blend.bandwidths.back());
  }
  // The tail begins where about 0.64 sqrt(n) rows lie within one s.
  blend.tail_mass = 0.8 * std::sqrt(n) * blend.bandwidths[0];
  blend.exact = exact;
  return blend;
}

// The rules to be mixed, one in each column, as weights over tail weights: the
// paper's rule at each bandwidth, in the tails and elsewhere, and its
// extrapolations. Far from the data every one of them points back to the data.
arma::mat basic_rules(const std::vector<double>& bandwidths) {
  const Index size = bandwidths.size();
  const arma::vec inflation = 1 + arma::square(arma::vec(bandwidths));
  const arma::mat plain = arma::diagmat(arma::join_cols(inflation, inflation));
  return arma::join_rows(plain, (1 + kExtrapolation) * plain.cols(0, size - 2) -
                                    kExtrapolation * plain.cols(1, size - 1));
}

}  // namespace

double relative_risk(const Rows& sources, const Blend& blend, double freedom,
                     Context& context) {
  const Terms terms(sources, sources, blend, context);
  const arma::vec both =
      arma::join_cols(arma::vec(blend.weights), arma::vec(blend.tail_weights));
  const arma::vec shifts = terms.shift * both.head(terms.shift.n_cols);
  const arma::vec slopes = terms.slope * both.head(terms.shift.n_cols);
  const arma::vec shares = risk_shares(sources, sources.s_high);
  std::optional<LinearGuard> guard;
  if (blend.guarded &&
      sources.s_high > LinearGuard::kLeastRatio * sources.s_low)
    guard.emplace(sources, context);
  double risk = 1;
  for (Index i = 0; i < sources.size; ++i) {
    if (!sources.used(i)) continue;
    const double x = sources.x[i];
    const double s = sources.s_at(i);
    const auto limited = [&](LinearGuard::Shift free) -> LinearGuard::Shift {
      const double shift = limit_size(free.value, blend.max_shift);
      if (std::fabs(x + s * shift) > blend.bound)
        return {(blend.estimate(x, s, shift) - x) / s, -1};
      return {shift,
              std::fabs(free.value) < blend.max_shift ? free.slope : 0.0};
    };
    auto [shift, slope] = limited({shifts[i], slopes[i]});
    if (const double share = guard ? guard->share(s) : 0.0; share > 0) {
      const LinearGuard::Shift linear = limited(guard->shift(x, s));
      shift += share * (linear.value - shift);
      slope += share * (linear.slope - slope);
    }
    risk += shares[i] * (square(shift) + 2 * freedom * slope);
  }
  return risk;
}

Blend tune_blend(const Rows& sources, bool exact, Context& context) {
  Points points = sorted_points(sources, context);
  const double n = total_weight(points);
  const Blend ladder = bandwidth_ladder(n, exact);
  if (!sources.common_s()) {
    context.sort(points.begin(), points.end(), by_error);
  } else if (!exact) {
    points = thin_points(points, sources.s_low * ladder.bandwidths[0] / 2, 6);
  }
  const PointRows tuned_on(points);
  const Rows rows = tuned_on.view();
  // A few very noisy rows must not choose the weights for all the others.
  arma::vec shares = risk_shares(rows, quantile_of(points, &Point::s, 0.9));
  if (rows.s_high > LinearGuard::kLeastRatio * rows.s_low) {
    // Nor must those that the linear rule will serve.
    const LinearGuard guard(rows, context);
    for (Index i = 0; i < rows.size; ++i)
      shares[i] *= square(1 - guard.share(rows.s_at(i))) + 1e-200;
    shares /= arma::accu(shares);
  }
  const Terms terms(rows, rows, ladder, context);

  const arma::mat rules = basic_rules(ladder.bandwidths);
  arma::mat hessian =
      rules.t() * (terms.shift.t() * (terms.shift.each_col() % shares)) * rules;
  // The ridge makes the weights unique, so that rounding cannot move them far.
  hessian.diag() += 1e-3 / n + 1e-9;
  const arma::vec gradient = -rules.t() * (terms.slope.t() * shares);
  arma::vec mix = solve_nonneg_qp(hessian, gradient, arma::zeros(rules.n_cols));
  // As in the positive-part James-Stein rule, the data are never shrunk past
  // their mean.
  const double pull = arma::dot(gradient, mix);
  if (pull > 1 - 1 / n) mix *= (1 - 1 / n) / pull;

  const arma::vec weights = rules * mix;
  Blend blend;
  blend.tail_mass = ladder.tail_mass;
  const Index size = ladder.bandwidths.size();
  for (Index k = 0; k < size; ++k) {
    if (k > 0 && weights[k] == 0 && weights[size + k] == 0) continue;
    blend.bandwidths.push_back(ladder.bandwidths[k]);
    blend.weights.push_back(weights[k]);
    blend.tail_weights.push_back(weights[size + k]);
  }
  return blend;
}

}  // namespace ebkernel
