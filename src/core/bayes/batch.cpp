#include "bayes/batch.h"

namespace ebkernel {
namespace {

// A batch visits every component. A row that is taken alone visits about thirty
// near it, at a higher cost for each.
constexpr Index kMostBatched = 300;
// A batch lets terms underflow that could hold a tail smaller than this.
constexpr double kLeastBatchedTail = 1e-9;
// In units. A component beyond these limits has no weight in an ordinary row.
constexpr double kLargestSd = 1e60;
constexpr double kFarthestMean = 1e70;

// A link's scale has a unit of its own.
double unit_for(const Observations& targets) {
  const double typical =
      std::sqrt(targets.rows.s_low) * std::sqrt(targets.rows.s_high);
  if (targets.likelihood->has_link() || !(typical > 0 && typical < kInf)) {
    return 1;
  }
  return std::ldexp(1.0, std::ilogb(typical));
}

PreparedPrior::Item item_of(const Component& component, double unit) {
  const double variance = square(std::min(component.sd / unit, kLargestSd));
  const double uncertain =
      square(std::min(component.uncertainty / unit, kLargestSd));
  return {component.weight, limit_size(component.mean / unit, kFarthestMean),
          variance, uncertain, combined_sd(variance, uncertain)};
}

}  // namespace

PreparedPrior::PreparedPrior(const Prior& fitted, const Observations& targets,
                             const Request& request, Context& context)
    : prior(fitted),
      row_terms(fitted, targets, request.allows_thinning(), context),
      unit(unit_for(targets)) {
  for (const Group* group : prior.groups()) {
    std::vector<Item>& items = groups.emplace_back();
    for (const Component& component : group->shape) {
      items.push_back(item_of(component, unit));
    }
  }

  // The uncertainty moves no mean and no density.
  const bool uncertain = targets.baseline_sd || prior.is_uncertain();
  widens = uncertain &&
           (request.quantiles || request.wants(kSd) || request.wants_tails());

  const bool too_long = prior.plain() && groups[0].size() > kMostBatched;
  batched = !too_long && request.least_tail() >= kLeastBatchedTail;
}

}  // namespace ebkernel
