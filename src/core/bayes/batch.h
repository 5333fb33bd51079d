// The answers to a request for some rows, kWidth rows at a time.
#pragma once

#include <memory>
#include <vector>

#include "bayes/hidden_variance.h"
#include "bayes/row_terms.h"
#include "numerics/wide.h"

namespace ebkernel {

// A prior, made ready for the rows and the request of one call.
struct PreparedPrior {
  PreparedPrior(const Prior& fitted, const Observations& targets,
                const Request& request, Context& context);

  // A component in the `unit`.
  struct Item {
    double weight, mean;
    double variance, uncertain, widened;  // as in TermVariances
  };

  const Prior& prior;
  RowTerms row_terms;
  // A power of two near the rows' s, so that atoms keep their exact places.
  double unit = 1;
  std::vector<std::vector<Item>> groups;
  bool widens = false;  // whether the prior's uncertainty reaches an answer
  bool batched = true;  // false where every row is better taken alone
};

// What all the batches of one pass share.
struct BatchPlan {
  const PreparedPrior& prepared;
  const Observations& targets;
  const Request& request;
  Context& context;
};

// Fills in the request for these rows, and returns their log likelihood.
EBKERNEL_BOTH_WIDTHS(double run_batch(const BatchPlan& plan,
                                      const std::vector<Index>& rows))

}  // namespace ebkernel
