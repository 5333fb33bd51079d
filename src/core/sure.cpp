#include "sure.h"

#include "gauss_rule.h"
#include "kernel_sums.h"
#include "nonneg_qp.h"

namespace ebkernel {
namespace {

// One column for each bandwidth: a row's score, and the score's derivative in
// that row's own x. Rows outside the fit hold zeros.
struct Scores {
  Scores(const Rows& sources, const Rows& targets, const Blend& blend,
         Context& context)
      : value(targets.size, blend.bandwidths.size(), arma::fill::zeros),
        slope(value) {
    for (Index k = 0; k < value.n_cols; ++k) {
      const double bandwidth = blend.bandwidths[k];
      kernel_sums(sources, targets, bandwidth, blend.exact, context,
                  [&](Index i, const KernelSums& sums) {
                    value.at(i, k) = sums.score;
                    // The last term is the row's own kernel, which moves too.
                    slope.at(i, k) =
                        sums.curvature - square(sums.score) +
                        1 / (square(bandwidth) * std::max(sums.mass, 1.0));
                  });
    }
  }

  arma::mat value;
  arma::mat slope;
};

// Each row's share of the unshrunk data's risk.
arma::vec risk_shares(const Rows& rows) {
  arma::vec shares(rows.size, arma::fill::zeros);
  for (Index i = 0; i < rows.size; ++i) {
    if (rows.used(i)) {
      shares[i] = rows.weight_at(i) * square(rows.s_at(i) / rows.s_high);
    }
  }
  return shares / arma::accu(shares);
}

}  // namespace

double relative_risk(const Rows& sources, const Blend& blend, double freedom,
                     Context& context) {
  const Scores scores(sources, sources, blend, context);
  const arma::vec weights(blend.weights);
  const arma::vec shifts = scores.value * weights;
  const arma::vec slopes = scores.slope * weights;
  const arma::vec shares = risk_shares(sources);
  double risk = 1;
  for (Index i = 0; i < sources.size; ++i) {
    if (!sources.used(i)) continue;
    const double x = sources.x[i];
    const double s = sources.s_at(i);
    double shift = limit_size(shifts[i], blend.max_shift);
    double slope = shift == shifts[i] && blend.max_shift > 0 ? slopes[i] : 0.0;
    if (std::fabs(x + s * shift) > blend.bound) {
      shift = (blend.estimate(x, s, shift) - x) / s;
      slope = -1;
    }
    risk += shares[i] * (square(shift) + 2 * freedom * slope);
  }
  return risk;
}

Blend tune_blend(const Rows& sources, bool exact, Context& context) {
  return {};
}

}  // namespace ebkernel
