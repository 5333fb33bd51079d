#include "numerics/nonneg_qp.h"

#include "numerics/cholesky.h"

namespace ebkernel {

arma::vec solve_nonneg_qp(const arma::mat& hessian, const arma::vec& gradient,
                          const arma::vec& start) {
  // With a unit diagonal, one small ridge suits every unknown.
  const arma::vec scale = arma::sqrt(hessian.diag()) + 1e-150;
  arma::mat matrix = hessian / (scale * scale.t());
  matrix.diag() += 1e-13 * static_cast<double>(start.n_elem);
  arma::vec slope = gradient / scale;
  const double tolerance = 1e-9 * arma::abs(slope).max();
  arma::vec value = start % scale;
  arma::uvec is_free = value > 0;

  for (Index round = 0; round < 10 * start.n_elem + 10; ++round) {
    const arma::uvec chosen = arma::find(is_free);
    if (!chosen.empty()) {
      const Cholesky factor(matrix(chosen, chosen));
      const arma::vec step = factor.solve(slope(chosen));
      if (!factor.definite() || !step.is_finite()) break;
      double length = 1;
      Index blocker = start.n_elem;
      for (Index k = 0; k < chosen.n_elem; ++k) {
        if (value[chosen[k]] + length * step[k] < 0) {
          length = -value[chosen[k]] / step[k];
          blocker = chosen[k];
        }
      }
      value(chosen) = arma::clamp(value(chosen) + length * step, 0, kInf);
      slope -= matrix.cols(chosen) * (length * step);
      if (blocker < start.n_elem) {
        value[blocker] = 0;
        is_free[blocker] = 0;
        continue;
      }
    }
    arma::vec gain = slope;
    gain(chosen).zeros();
    const Index best = gain.index_max();
    if (!(gain[best] > tolerance)) break;
    is_free[best] = 1;
  }
  return value / scale;
}

}  // namespace ebkernel
