#include "numerics/nonneg_qp.h"

#include "numerics/cholesky.h"

namespace ebkernel {
namespace {

// The state of the active-set method. Unknowns that are not free are held at
// zero.
// NOLINTNEXTLINE(bugprone-exception-escape): Armadillo's moves may throw
struct ActiveSet {
  // Moves the free unknowns by `step`, or until one of them reaches zero. That
  // one is then held, and the result is false.
  bool take_step(const arma::uvec& free, const arma::vec& step) {
    double length = 1;
    std::optional<Index> blocker;
    for (Index k = 0; k < free.n_elem; ++k) {
      if (value[free[k]] + length * step[k] < 0) {
        length = -value[free[k]] / step[k];
        blocker = free[k];
      }
    }

    value(free) = arma::clamp(value(free) + length * step, 0, kInf);
    gradient -= hessian.cols(free) * (length * step);
    if (!blocker) return true;

    value[*blocker] = 0;
    is_free[*blocker] = 0;
    return false;
  }

  // Frees the unknown with the largest gradient, if that is above `tolerance`.
  bool free_another(const arma::uvec& free, double tolerance) {
    arma::vec gain = gradient;
    gain(free).zeros();

    const Index best = gain.index_max();
    if (!(gain[best] > tolerance)) return false;
    is_free[best] = 1;
    return true;
  }

  arma::mat hessian;
  arma::vec gradient;
  arma::vec value;
  arma::uvec is_free;
};

}  // namespace

arma::vec solve_nonneg_qp(const arma::mat& hessian, const arma::vec& gradient,
                          const arma::vec& start) {
  // With a unit diagonal, one small ridge suits every unknown.
  const arma::vec scale = arma::sqrt(hessian.diag()) + 1e-150;
  ActiveSet set{hessian / (scale * scale.t()), gradient / scale, start % scale,
                start % scale > 0};
  set.hessian.diag() += 1e-13 * static_cast<double>(start.n_elem);
  const double tolerance = 1e-9 * arma::abs(set.gradient).max();

  // The limit on the rounds is a backstop against cycling from rounding.
  for (Index round = 0; round < 10 * start.n_elem + 10; ++round) {
    const arma::uvec free = arma::find(set.is_free);
    if (!free.empty()) {
      const auto step =
          solve_definite(set.hessian(free, free), set.gradient(free));
      if (!step) break;
      if (!set.take_step(free, *step)) continue;
    }
    if (!set.free_another(free, tolerance)) break;
  }
  return set.value / scale;
}

}  // namespace ebkernel
