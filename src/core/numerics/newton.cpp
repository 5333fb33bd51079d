#include "numerics/newton.h"

namespace ebkernel {
namespace {

// The damping falls after a step that succeeds. It rises after one that fails,
// or where the information is not positive definite, and then to at least
// kColdDamping.
constexpr double kFallOnSuccess = 8;
constexpr double kRiseOnFailure = 6;
constexpr double kRiseIfIndefinite = 4;
constexpr double kLargestDamping = 1e12;

// Near a maximum, a step gains half of what its linear term promises, and the
// steps after it less. After two steps, no climb is expected to gain more than
// this many promises.
constexpr double kMostPromises = 10;

// A last step up to this long in every unknown is taken without a check.
constexpr double kShortStep = 0.1;

// Raises `damping` until there is a step.
std::optional<arma::vec> damped_step(const Objective& at, double& damping) {
  const arma::vec diagonal = arma::abs(at.information.diag()) + 1e-100;

  while (damping < kLargestDamping) {
    arma::mat matrix = at.information;
    matrix.diag() += damping * diagonal;
    if (auto step = solve_definite(matrix, at.gradient)) return step;

    damping = std::max(kRiseIfIndefinite * damping, kColdDamping);
  }
  return std::nullopt;
}

}  // namespace

Objective maximise(const std::function<Objective(const arma::vec&)>& objective,
                   const Climb& climb, arma::vec& unknowns) {
  Objective at = objective(unknowns);
  double damping = climb.damping;

  for (int steps = 0; steps < climb.most_steps;) {
    std::optional<arma::vec> found = damped_step(at, damping);
    if (!found) break;
    arma::vec& step = *found;

    const double promise = arma::dot(step, at.gradient);
    const bool hopeless = at.value + kMostPromises * promise < climb.least;
    if (steps >= 2 && damping < 1 && hopeless) {
      at.value = -kInf;
      break;
    }

    for (Index j = 0; j < climb.longest.n_elem; ++j) {
      step[j] = limit_size(step[j], climb.longest[j]);
    }

    if (promise < climb.tolerance) {
      if (arma::all(arma::abs(step) < kShortStep)) unknowns += step;
      break;
    }

    Objective next = objective(unknowns + step);
    if (next.value >= at.value) {
      unknowns += step;
      at = std::move(next);
      damping /= kFallOnSuccess;
      ++steps;
    } else {
      damping = std::max(kRiseOnFailure * damping, kColdDamping);
    }
  }
  return at;
}

}  // namespace ebkernel
