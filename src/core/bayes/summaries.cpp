#include "bayes/summaries.h"

#include "bayes/batch_lanes.h"
#include "bayes/posterior_table.h"

namespace ebkernel {

// A batch visits every component. A row that is taken alone visits about thirty
// near it, at a higher cost for each.
constexpr Index kMostBatched = 300;
// A batch lets terms underflow that could hold a tail smaller than this.
constexpr double kLeastBatchedTail = 1e-9;

BatchPlan::BatchPlan(const Prior& fitted, const Observations& rows,
                     const Request& wanted, Context& threads)
    : prior(fitted),
      targets(rows),
      request(wanted),
      context(threads),
      row_terms(fitted, rows,
                !wanted.quantiles && !wanted.wants(kBetween) && !wanted.scale &&
                    wanted.lower.at(0) == 0 && wanted.upper.at(0) == 0,
                threads) {
  const double typical =
      std::sqrt(rows.rows.s_low) * std::sqrt(rows.rows.s_high);
  if (typical > 0 && typical < kInf && !rows.events)
    unit = std::ldexp(1.0, std::ilogb(typical));
  widens = rows.baseline_sd != nullptr;
  for (const Group* group : prior.groups()) {
    groups.emplace_back();
    for (const Component& each : group->shape) {
      // A component beyond these limits has no say in an ordinary row.
      const double variance = square(std::min(each.sd / unit, 1e60));
      const double uncertain = square(std::min(each.uncertainty / unit, 1e60));
      groups.back().push_back({each.weight, limit_size(each.mean / unit, 1e70),
                               variance, uncertain,
                               combined_sd(variance, uncertain)});
      widens = widens || each.uncertainty > 0;
    }
  }
  for (const Member& member : prior.members)
    widens = widens || !member.centres.empty() ||
             !member.location_variance.constant();
  widens = widens &&
           (request.quantiles || request.wants(kSd) || request.wants_tails());
  together =
      rows.events || (!(prior.plain() && groups[0].size() > kMostBatched) &&
                      request.least_tail() >= kLeastBatchedTail);
}

namespace {

// Returns the log likelihood. The `table` serves the rows that it can.
double run_plan(const BatchPlan& plan, const PosteriorTable* table = nullptr) {
  const Index size = plan.targets.rows.size;
  const Index block = std::clamp(
      size / 64, kHeavyBlock / (1 + plan.request.probabilities.size() / 4) + 1,
      kLightBlock);
  std::vector<double> sums(size / block + 1);
  plan.context.for_blocks(size, block, [&](Index begin, Index end) {
    Table::Found found;
    double& sum = sums[begin / block];
    std::vector<Index> rows;
    for (Index i = begin; i < end; i += kLocatedRows) {
      const Index stop = std::min(i + kLocatedRows, end);
      if (table) sum += table->fill(i, stop, found, rows);
      for (Index row = i; row < stop && !table; ++row) rows.push_back(row);
      if (rows.size() < kHeavyBlock && stop < end) continue;
      plan.context.poll();
      sum += EBKERNEL_FASTEST(run_batch)(plan, rows);
      rows.clear();
    }
  });
  return std::accumulate(sums.begin(), sums.end(), 0.0);
}

}  // namespace

double summarise(const Prior& prior, const Observations& targets,
                 const Request& request, Context& context) {
  const BatchPlan plan(prior, targets, request, context);
  if (!PosteriorTable::pays(plan)) return run_plan(plan);
  const PosteriorTable table(plan,
                             [](const BatchPlan& nodes) { run_plan(nodes); });
  return run_plan(plan, &table);
}

void posterior_draws(const Prior& prior, const Observations& targets,
                     Index count, const double* uniform, const double* normal,
                     Context& context, double* out) {
  // Draws need what quantiles do.
  Request request;
  request.quantiles = out;
  const BatchPlan plan(prior, targets, request, context);
  const Rows& rows = targets.rows;
  context.for_blocks(rows.size, 64, [&](Index begin, Index end) {
    Batch batch(plan);
    for (Index i = begin; i < end; ++i) {
      const bool known =
          batch.condition_alone(i, rows.x[i], rows.offset_at(i), rows.s_at(i));
      for (Index k = i * count; k < (i + 1) * count; ++k) {
        if (k % kHeavyBlock == 0) context.poll();
        out[k] = known ? batch.posterior.draw(uniform[k], normal[k])
                       : missing_value();
      }
    }
  });
}

}  // namespace ebkernel
