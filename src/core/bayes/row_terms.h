// The terms of Bayes's formula for one row with an additive error, at any
// distance and in any units. It takes the rows that are too extreme for the
// plain arithmetic of a batch.
#pragma once

#include <optional>

#include "bayes/mixture.h"
#include "bayes/prior.h"
#include "bayes/request.h"

namespace ebkernel {

// A row within this many sds of the prior's heaviest component is no outlier,
// so the sum over the components of its error need not reach far.
constexpr double kBulkSds = 3;

class RowTerms {
 public:
  struct Term {
    double weight;  // its probability
    double mean;    // measured from the anchor
    // The sds of its component, of that component's uncertainty, of its fitted
    // location, and of the row's error.
    double sd, uncertainty, location_sd, error;
    // Of the terms that share its error, until all those are weighed together.
    double anchor = 0, log_marginal = 0;
  };

  // Each thread reuses one, so that a row allocates little.
  struct Result {
    // A power of two near the posterior's sd.
    double unit() const;

    std::vector<Term> terms;  // none for a missing row
    double anchor = 0, log_marginal = 0;
    Posterior given_error;
    Features features;
    std::vector<Placement> placements;
  };

  // With `thin`, a long prior is thinned for the range of the targets' s.
  RowTerms(const Prior& prior, const Observations& targets, bool thin,
           Context& context);

  void condition(const Observations& targets, Index row, Result& out) const;

  // The prior's heaviest component, from which a row's distance is measured.
  const Component& bulk() const { return bulk_; }

 private:
  void place(const Observations& targets, Index row, Result& out) const;
  void add_error_scales(const Point& row, const Likelihood& likelihood,
                        Result& out) const;
  void add_terms(const Point& row, double log_weight, Result& out) const;
  Mixture mixture_for(const Point& row, const Result& out) const;

  const Prior& prior_;
  Context& context_;
  Component bulk_{};
  std::optional<ThinnedMixture> plain_;  // if every row has the same prior
};

}  // namespace ebkernel
