#include "numerics/newton.h"

namespace ebkernel {
namespace {

// After a step that fails, the damping rises sixfold, and to at least this.
constexpr double kLeastRaisedDamping = 1e-2;
// Near a maximum a step gains half of its promise, and the steps after it less.
// After two steps, no climb is expected to gain more than this many promises.
constexpr double kMostPromises = 10;

// Raises `damping` until there is a step.
bool damped_step(const Objective& at, double& damping, arma::vec& step) {
  const arma::vec size = arma::abs(at.information.diag()) + 1e-100;
  while (damping < 1e12) {
    arma::mat matrix = at.information;
    matrix.diag() += damping * size;
    const Cholesky factor(matrix);
    if (factor.definite() && (step = factor.solve(at.gradient)).is_finite())
      return true;
    damping = std::max(4 * damping, kLeastRaisedDamping);
  }
  return false;
}

}  // namespace

Objective maximise(const std::function<Objective(const arma::vec&)>& objective,
                   const Climb& climb, arma::vec& unknowns) {
  Objective at = objective(unknowns);
  double damping = climb.damping;
  arma::vec step;
  for (int k = 0; k < climb.most_steps && damped_step(at, damping, step);) {
    const double promise = arma::dot(step, at.gradient);
    if (k >= 2 && damping < 1 &&
        at.value + kMostPromises * promise < climb.least) {
      at.value = -kInf;
      break;
    }
    for (Index j = 0; j < climb.longest.n_elem; ++j)
      step[j] = limit_size(step[j], climb.longest[j]);
    if (promise < climb.tolerance) {
      // A step this small needs no check, unless its direction is flat.
      if (arma::all(arma::abs(step) < 0.1)) unknowns += step;
      break;
    }
    Objective next = objective(unknowns + step);
    if (next.value >= at.value) {
      unknowns += step;
      at = std::move(next);
      damping /= 8;
      ++k;
    } else {
      damping = std::max(6 * damping, kLeastRaisedDamping);
    }
  }
  return at;
}

}  // namespace ebkernel
