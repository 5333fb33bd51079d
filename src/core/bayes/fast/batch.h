// The posteriors of ordinary rows, several at a time. It is the fast form of
// RowPosteriors, which takes the rows that are too far out, or in too extreme
// units, for plain arithmetic. bench/growth.R measures what this copy buys.
#ifndef EBKERNEL_CORE_BAYES_FAST_BATCH_H
#define EBKERNEL_CORE_BAYES_FAST_BATCH_H

#include <vector>

#include "bayes/row_posterior.h"
#include "numerics/wide.h"

namespace ebkernel {

// What every batch of one call shares. Values are in units of `unit`, a power
// of two, so that atoms keep their exact places.
struct BatchPlan {
  BatchPlan(const Prior& fitted, const Observations& rows,
            const Request& wanted);

  struct Item {
    double weight, mean, sd, variance;
    double unseen, widened;  // variances: see doubt.h
  };

  const Prior& prior;
  const Observations& targets;
  const Request& request;
  double unit;
  Bulk bulk;
  std::vector<std::vector<Item>> groups;
  bool doubted = false;  // whether the request needs the doubt
  bool pays = true;  // false where RowPosteriors is the quicker for every row
};

// Fills in the request for these rows, and adds to the log likelihood. Only the
// rows that it could not do are left in `rows`.
EBKERNEL_BOTH_WIDTHS(void run_batch(const BatchPlan& plan,
                                    std::vector<Index>& rows,
                                    double& log_likelihood))

}  // namespace ebkernel

#endif
