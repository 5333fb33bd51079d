// The terms of Bayes's formula for one row, at any distance and in any units.
// It takes the rows that are too extreme for the plain arithmetic of a batch.
#pragma once

#include <optional>

#include "bayes/mixture.h"
#include "bayes/prior.h"
#include "bayes/request.h"

namespace ebkernel {

// A row within this many sds of the prior's heaviest component is no outlier,
// so the sum over the scales of its t error need not reach far.
constexpr double kBulkSds = 3;

class RowTerms {
 public:
  struct Term {
    double weight;  // its probability
    double mean;    // measured from the anchor
    // The sds of its component, of what that could hide, of its fitted
    // location, and of the row's error.
    double sd, uncertainty, location_sd, error;
    // Of the terms that share its error, until all those are weighed together.
    double anchor = 0, log_marginal = 0;
  };

  // One for each thread.
  struct Result {
    std::vector<Term> terms;  // none for a missing row
    double anchor = 0, log_marginal = 0;
    Posterior given_error;
    std::vector<Placement> placements;
  };

  // Thinning suits means and tail masses at zero, but not quantiles.
  RowTerms(const Prior& prior, const Observations& targets, bool thin,
           Context& context);

  // For an observation at x + offset, with the s and the prior of `row`.
  void condition(Index row, double x, double offset, double s,
                 Result& out) const;

  // The prior's heaviest component, from which a row's distance is measured.
  const Component& bulk() const { return bulk_; }

 private:
  void add_terms(const Point& y, double log_weight, Result& out) const;

  const Prior& prior_;
  const Observations& targets_;
  Context& context_;
  Component bulk_{};
  std::optional<ThinnedMixture> plain_;
};

}  // namespace ebkernel
