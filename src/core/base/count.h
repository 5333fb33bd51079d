// Binomial and Poisson counts as observations of a log odds or a log rate. A
// row's x is the log odds of its count with half an event and half a non-event
// added, and its error is the standard error of that. The count then gives the
// exact shape of the likelihood about x, as degrees of freedom do for a t.
#pragma once

#include "base/numeric.h"

namespace ebkernel {

// A Poisson count is a binomial one with more non-events than this.
constexpr double kPoissonOthers = 1e29;

struct Count {
  double events = 0, others = 0;  // both are zero for any other observation

  bool exists() const { return events + others > 0; }

  double fewer() const { return std::min(events, others); }
  // The rate of the rarer outcome at x.
  double share() const { return (fewer() + 0.5) / (events + others + 1); }
  double error() const {
    return 1 / std::sqrt((fewer() + 0.5) * (1 - share()));
  }
  // The log probability of the count at its own x.
  double log_chance() const {
    const double trials = events + others;
    return log_poisson(events) + (log_poisson(others) - log_poisson(trials)) +
           trials * std::log1p(-0.5 / (trials + 1)) + 0.5;
  }

 private:
  // Of k events where k + 1/2 are expected. Stirling's series errs by 1e-13.
  static double log_poisson(double k) {
    const double y = k + 0.5;
    return k < 100 ? k * std::log(y) - y - std::log(std::tgamma(k + 1))
                   : (1 - 7 / (120 * y * y)) / (24 * y) - std::log(y) / 2 -
                         kLogRootTwoPi;
  }
};

}  // namespace ebkernel
