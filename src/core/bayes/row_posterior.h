// The posterior of any one row, at any distance and in any units: its prior is
// placed, Bayes's formula is applied at each scale of its error, and the doubt
// about the prior is added.
#ifndef EBKERNEL_CORE_BAYES_ROW_POSTERIOR_H
#define EBKERNEL_CORE_BAYES_ROW_POSTERIOR_H

#include <optional>

#include "bayes/mixture.h"
#include "bayes/prior.h"
#include "bayes/request.h"

namespace ebkernel {

// The prior's heaviest component, from which a row's distance is measured.
struct Bulk {
  explicit Bulk(const Prior& prior);

  Index group = 0;
  Component component{};
};

class RowPosteriors {
 public:
  // One for each thread.
  struct Workspace {
    Posterior posterior;
    Posterior scale;
    Features features;
    std::vector<Placement> placements;
    double s = 0, baseline = 0;  // of the row
    double typical_s = 0;        // as in a Request
  };

  // Thinning suits means and tail masses at zero, but not quantiles.
  RowPosteriors(const Prior& prior, const Observations& targets, bool thin,
                Context& context);

  // Leaves the result in work.posterior; false for a missing row.
  bool condition(Index row, Workspace& work) const;

  // For an observation at x + offset, with the s and the prior of `row`.
  void condition(Index row, double x, double offset, double s,
                 Workspace& work) const;

 private:
  struct Null {
    double mass = 0;
    double sd = 0;  // the root of mass times variance
  };

  // Each leaves the terms in work.scale, and returns the mass that they gave to
  // zero.
  Null condition_normal(double x, double offset, double s,
                        Workspace& work) const;
  Null condition_t(double x, double offset, double s, double df,
                   Workspace& work) const;
  void add_doubt(const Component& component, double location_sd, double s,
                 Posterior& posterior, Index k, Null& null) const;

  const Prior& prior_;
  const Observations& targets_;
  Context& context_;
  std::vector<const Group*> groups_;
  Bulk bulk_;
  std::optional<ThinnedMixture> plain_;
};

}  // namespace ebkernel

#endif
