// The posteriors of many rows, in memory that does not grow with rows times
// components. A row is served by a table, by a batch or on its own, whichever
// is the quickest that can.
#pragma once

#include "bayes/prior.h"
#include "bayes/request.h"

namespace ebkernel {

// Fills in the request, and returns the log likelihood if it asks for that.
double summarise(const Prior& prior, const Observations& targets,
                 const Request& request, Context& context);

inline double log_likelihood(const Prior& prior, const Observations& targets,
                             Context& context) {
  return summarise(prior, targets, {{}, true}, context);
}

// What `count` draws of each target are made from, row after row. See
// sampler.h.
struct DrawInputs {
  Index count;
  const double* along;
  const double* across;
  // Both are null if the rows are independent. The second has one for each row.
  const double* shared;
  const double* shared_sd;
};

void posterior_draws(const Prior& prior, const Observations& targets,
                     const DrawInputs& inputs, Context& context, double* out);

}  // namespace ebkernel
