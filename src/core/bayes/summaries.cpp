#include "bayes/summaries.h"

#include <numeric>
#include <optional>
#include <utility>

#include "base/sizes.h"
#include "bayes/batch_lanes.h"
#include "bayes/surface.h"
#include "numerics/table.h"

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
                !wanted.quantiles && !wanted.wants(kBetween) &&
                    wanted.at_zero() && !wanted.scale,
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

class Summariser {
 public:
  Summariser(const Prior& prior, const Observations& targets,
             const Request& request, Context& context)
      : targets_(targets),
        request_(request),
        plan_(prior, targets, request, context),
        lattice_(targets.rows.s_low / 8) {
    for (Index k = 0; k < kSummaries; ++k) {
      if (request.wants(static_cast<Summary>(k)))
        wanted_.push_back(static_cast<Summary>(k));
    }
    // A table needs summaries that are functions of x alone, and enough rows.
    if (prior.plain() && targets.rows.common_s() && !targets.rows.weight &&
        targets.df_stride == 0 && !targets.error_ratio && !request.scale &&
        !targets.baseline && !request.quantiles && !request.wants(kBetween) &&
        !wanted_.empty() &&
        (targets.rows.size > most_rows(kTableRows) || !plan_.together)) {
      tabulate(context);
    }
  }

  void use(Surface surface) { surface_.emplace(std::move(surface)); }

  // Returns the log likelihood.
  double run_all(Context& context) const {
    const Index size = targets_.rows.size;
    const Index block = std::clamp(
        size / 64, kHeavyBlock / (1 + request_.probabilities.size() / 4) + 1,
        kLightBlock);
    std::vector<double> sums(size / block + 1);
    context.for_blocks(size, block, [&](Index begin, Index end) {
      sums[begin / block] = run(begin, end, context);
    });
    return std::accumulate(sums.begin(), sums.end(), 0.0);
  }

 private:
  double run(Index begin, Index end, Context& context) const {
    Table::Found found;
    std::vector<Index> rows;
    double log_likelihood = 0;
    for (Index i = begin; i < end;) {
      rows.clear();
      while (rows.size() < kHeavyBlock && i < end) {
        const Index stop = std::min(i + kLocatedRows, end);
        if (table_) {
          table_->find(targets_.rows, i, stop, found, rows);
          log_likelihood += fill_from_table(i, found);
        } else if (surface_) {
          log_likelihood += surface_->fill(targets_, i, stop, request_, rows);
        } else {
          for (Index row = i; row < stop; ++row) rows.push_back(row);
        }
        i = stop;
      }
      context.poll();
      log_likelihood += EBKERNEL_FASTEST(run_batch)(plan_, rows);
    }
    return log_likelihood;
  }

  // Means are tabulated from here, so that an atom near zero comes out exactly
  // and a large offset costs no digits.
  double origin_of(double centre) const {
    return std::fabs(centre) < 1024 * lattice_.width() ? 0.0 : centre;
  }

  void tabulate(Context& context) {
    const double s = targets_.rows.s_low;
    const std::array<Tolerance, kSummaries> tolerance_of{
        {{1e-10 * s, 0}, {0, 1e-9}, {0, 1e-9}, {0, 1e-9}, {0, 0}, {1e-10, 0}}};
    std::vector<Tolerance> tolerances;
    tolerances.reserve(wanted_.size());
    for (const Summary summary : wanted_)
      tolerances.push_back(tolerance_of[summary]);
    const auto make_function = [this, s]() -> Table::Function {
      return [this, s, batch = std::make_shared<Batch>(plan_)](
                 double centre, double step, double* values) {
        const std::array<Index, kWidth> first_row{};
        LanePosterior& posterior = batch->posterior;
        batch->condition_alone(0, centre, step, s);
        posterior.prepare_tails(0);
        for (const Summary summary : wanted_) {
          *values++ = summary == kMean
                          ? (posterior.anchor[0] - origin_of(centre)) +
                                posterior.unit * posterior.mean[0]
                          : batch->summary(summary, first_row.data())[0];
        }
      };
    };
    table_.emplace(targets_.rows, lattice_, tolerances, make_function, context);
  }

  // Returns the sum of the log densities.
  double fill_from_table(Index begin, const Table::Found& found) const {
    std::array<double, kLocatedRows> unstored;  // NOLINT: set before it is read
    double sum = 0;
    for (Index j = 0; j < wanted_.size(); ++j) {
      double* column = request_.columns[wanted_[j]];
      double* values = column ? column + begin : unstored.data();
      Table::evaluate(found, j, values);
      if (wanted_[j] == kMean) {
        for (Index k = 0; k < found.size; ++k)
          values[k] += origin_of(found.centre[k]);
      } else if (wanted_[j] == kLogDensity) {
        sum = std::reduce(values, values + found.size);
      } else if (wanted_[j] != kSd) {
        for (Index k = 0; k < found.size; ++k)
          values[k] = std::min(values[k], 1.0);
      }
    }
    return sum;
  }

  const Observations& targets_;
  const Request& request_;
  BatchPlan plan_;
  std::vector<Summary> wanted_;
  Lattice lattice_;
  std::optional<Table> table_;
  std::optional<Surface> surface_;
};

}  // namespace

double summarise(const Prior& prior, const Observations& targets,
                 const Request& request, Context& context) {
  Summariser summariser(prior, targets, request, context);
  if (Surface::pays(prior, targets, request)) {
    summariser.use(
        {prior, targets, [&](const Observations& nodes, const Request& wanted) {
           Summariser(prior, nodes, wanted, context).run_all(context);
         }});
  }
  return summariser.run_all(context);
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
