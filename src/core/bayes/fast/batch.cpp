#include "bayes/fast/batch.h"

#include "bayes/fast/batch_lanes.h"

namespace ebkernel {

// A batch visits every component. RowPosteriors visits about thirty near the
// row, at a higher cost for each.
constexpr Index kMostBatched = 300;

BatchPlan::BatchPlan(const Prior& fitted, const Observations& rows,
                     const Request& wanted)
    : prior(fitted), targets(rows), request(wanted), bulk(fitted) {
  const double typical =
      std::sqrt(rows.rows.s_low) * std::sqrt(rows.rows.s_high);
  unit = typical > 0 && typical < kInf ? std::ldexp(1.0, std::ilogb(typical))
                                       : 1.0;
  Index size = 0;
  for (const Group* group : prior.groups()) {
    groups.emplace_back();
    for (const Component& each : group->shape) {
      // A component beyond these limits has no say in an ordinary row.
      const double variance = square(std::min(each.sd / unit, 1e60));
      const double unseen = square(std::min(each.doubt / unit, 1e60));
      groups.back().push_back({each.weight, limit_size(each.mean / unit, 1e70),
                               std::sqrt(variance), variance, unseen,
                               widened(variance, unseen)});
      doubted = doubted || unseen > 0;
      // Halley's method cannot find a quantile that lies on an atom.
      if (request.quantiles && each.sd == 0 && each.doubt == 0 &&
          (each.mean != 0 || group->moves))
        pays = false;
      ++size;
    }
  }
  for (const Variant& variant : prior.variants)
    doubted = doubted || !variant.centres.empty() ||
              !variant.location_variance.constant();
  doubted = doubted && (request.quantiles || request.wants(kSd) ||
                        request.wants(kFalseSignRate) || request.wants(kZero) ||
                        request.wants(kBetween));
  if (targets.baseline || (prior.plain() && size > kMostBatched)) pays = false;
  for (const double p : request.probabilities) {
    if (std::min(p, 1 - p) < 1e-9) pays = false;
  }
}

}  // namespace ebkernel
