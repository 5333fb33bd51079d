// The nonparametric maximum-likelihood prior, by a constrained Newton method
// whose atoms are not tied to a grid (after Wang, 2007).
#pragma once

#include "bayes/component.h"
#include "likelihood/observations.h"

namespace ebkernel {

struct Npmle {
  Components atoms;  // in order; the weights count observations
  double gap;        // no prior has a log likelihood more than this much higher
  int iterations;
  double log_likelihood;  // without the constant in the error's density
};

// `points` should be condensed. `start` may be empty; only the positions and
// weights of its components are used. Stops once the gap is below `tolerance`;
// or, with more than `most_settled` atoms, once a round gains little.
Npmle fit_npmle(const Points& points, const Components& start,
                const Likelihood& likelihood, double tolerance,
                Index most_settled, Context& context);

}  // namespace ebkernel
