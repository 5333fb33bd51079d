// The answers to a request for some rows, several at a time.
#pragma once

#include <vector>

#include "bayes/row_terms.h"
#include "numerics/wide.h"

namespace ebkernel {

// What every batch of one call shares. Values are in units of `unit`, a power
// of two, so that atoms keep their exact places.
struct BatchPlan {
  BatchPlan(const Prior& fitted, const Observations& rows,
            const Request& wanted, Context& threads);

  struct Item {
    double weight, mean;
    double variance, uncertain, widened;  // as in TermVariances
  };

  const Prior& prior;
  const Observations& targets;
  const Request& request;
  Context& context;
  RowTerms row_terms;
  double unit = 1;
  std::vector<std::vector<Item>> groups;
  bool widens = false;   // whether the prior's uncertainty reaches an answer
  bool together = true;  // false where every row is better taken alone
};

// Fills in the request for these rows, and returns their log likelihood.
EBKERNEL_BOTH_WIDTHS(double run_batch(const BatchPlan& plan,
                                      const std::vector<Index>& rows))

}  // namespace ebkernel
