// Counts as normal observations. On the scale y = 2 asin(sqrt(rate)) for a
// binomial count, or 2 sqrt(rate) for a Poisson one, the likelihood is close to
// a normal one with s = 1 / sqrt(trials). With few events it is not close
// enough. So each row gets the normal likelihood that gives the same posterior
// mean and variance as its own, under a normal stand-in for the prior. That is
// one step of expectation propagation (Minka, 2001).
#ifndef EBKERNEL_CORE_ERRORS_COUNTS_H
#define EBKERNEL_CORE_ERRORS_COUNTS_H

#include "base/rows.h"

namespace ebkernel {

struct StandIn {
  bool binomial;
  double mean, sd;
};

// From the rows' y and s, writes each one's normal observation, and its error
// over s.
void match_counts(const Rows& rows, const StandIn& prior, Context& context,
                  double* observations, double* error_ratios);

}  // namespace ebkernel

#endif
