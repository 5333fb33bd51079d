// The one optimiser of the parametric fits: Newton's method, damped as by
// Levenberg and Marquardt.
#pragma once

#include <functional>

#include "numerics/cholesky.h"

namespace ebkernel {

// A log likelihood, its gradient, and minus its Hessian. Every likelihood that
// is maximised here comes in this form.
// NOLINTNEXTLINE(bugprone-exception-escape): Armadillo's moves may throw
struct Objective {
  explicit Objective(Index size = 0)
      : gradient(size, arma::fill::zeros),
        information(size, size, arma::fill::zeros) {}

  double value = 0;
  arma::vec gradient;
  arma::mat information;
};

// The damping of a first step: from a rough guess, and from a similar fit.
constexpr double kColdDamping = 1e-2;
constexpr double kWarmDamping = 1e-4;

// NOLINTNEXTLINE(bugprone-exception-escape): Armadillo's moves may throw
struct Climb {
  double tolerance;      // it ends once a step promises less than this
  int most_steps;        // that succeed
  double damping;        // of the first step, as a share of the information
  double least = -kInf;  // it gives up once it could hardly reach this value
  // The longest step in each unknown; empty for no limit.
  arma::vec longest{};
};

// Moves the `unknowns` uphill, and returns the objective there. Its value is
// minus infinity if the climb gave up.
Objective maximise(const std::function<Objective(const arma::vec&)>& objective,
                   const Climb& climb, arma::vec& unknowns);

}  // namespace ebkernel
