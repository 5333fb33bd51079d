// Bayes's formula for one row, written out plainly, for any likelihood. It is
// far too slow for a table. The fast code in this folder is tested against it.
#pragma once

#include "bayes/component.h"
#include "likelihood/family.h"

namespace ebkernel {

struct ReferencePosterior {
  double mean, sd;
  double below;        // P(value <= threshold)
  double log_density;  // the marginal one, of the row's data
};

// The prior is taken as known, and its weights must sum to 1.
ReferencePosterior reference_posterior(const Components& prior,
                                       const Likelihood& likelihood,
                                       const Point& row, double threshold);

}  // namespace ebkernel
