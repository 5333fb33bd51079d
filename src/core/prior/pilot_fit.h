// Fits a pilot's terms by Newton's method, and its random effects between
// steps.
#ifndef EBKERNEL_CORE_PRIOR_PILOT_FIT_H
#define EBKERNEL_CORE_PRIOR_PILOT_FIT_H

#include "prior/pilot.h"

namespace ebkernel {

// From its present values. Sets the log likelihood and the information.
void fit_pilot(const Cases& cases, Pilot& pilot, Context& context);

// One more step, on all the rows, for a pilot that was fitted to a sample. That
// makes its terms as precise as a fit to them all.
void finish_pilot(const Frame& frame, const Targets& data, Pilot& pilot,
                  Context& context);

// Each row's score in one channel, and an information for it that is
// never negative and has the right sum.
// NOLINTNEXTLINE(bugprone-exception-escape): Armadillo's moves may throw
struct Working {
  Working(const Cases& cases, const Pilot& pilot, Index channel,
          Context& context);

  arma::vec score;  // both are weighted
  arma::vec information;
};

// The covariance of the location's terms, in their order in the pilot, given
// the random effects or, if `marginal`, allowing for them.
arma::mat location_covariance(const Cases& cases, const Pilot& pilot,
                              bool marginal, Context& context);

// The variance of each case's fitted location; empty where it is negligible.
arma::vec location_doubts(const Cases& cases, const Pilot& pilot,
                          Context& context);

}  // namespace ebkernel

#endif
