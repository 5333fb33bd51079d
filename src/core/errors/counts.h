// Binomial and Poisson counts as observations of a log odds or a log rate. A
// row's x is the log odds of its count with half an event and half a non-event
// added, and its error is the standard error of that. The count then gives the
// exact shape of the likelihood about x, as degrees of freedom do for a t.
#pragma once

#include <vector>

#include "base/rows.h"

namespace ebkernel {

// A Poisson count is a binomial one with more non-events than this.
constexpr double kPoissonOthers = 1e29;

struct Count {
  double events, others;

  double fewer() const { return std::min(events, others); }
  // The rate of the rarer outcome at x.
  double share() const { return (fewer() + 0.5) / (events + others + 1); }
  double error() const {
    return 1 / std::sqrt((fewer() + 0.5) * (1 - share()));
  }
};
using Counts = std::vector<Count>;

// Replaces each cell of like points, with their counts, by at most two that
// keep its total count and the mean and variance of its x. They end in order of
// position.
void thin_counts(Points& points, Counts& counts);

}  // namespace ebkernel
