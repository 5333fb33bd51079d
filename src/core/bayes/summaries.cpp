#include "bayes/summaries.h"

#include <numeric>
#include <optional>
#include <utility>

#include "base/sizes.h"
#include "bayes/fast/batch.h"
#include "bayes/fast/surface.h"
#include "bayes/summary_of.h"
#include "errors/scale_lanes.h"
#include "numerics/table.h"

namespace ebkernel {
namespace {

class Summariser {
 public:
  Summariser(const Prior& prior, const Observations& targets,
             const Request& request, Context& context)
      : targets_(targets),
        request_(request),
        posteriors_(prior, targets,
                    !request.quantiles && !request.wants(kBetween) &&
                        request.at_zero() && !request.scale &&
                        request.caution == Caution::kNone,
                    context),
        plan_(prior, targets, request),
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
        (targets.rows.size > most_rows(kTableRows) || !plan_.pays)) {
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
    RowPosteriors::Workspace work;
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
      if (plan_.pays) EBKERNEL_FASTEST(run_batch)(plan_, rows, log_likelihood);
      for (const Index row : rows) {
        context.poll();
        run_alone(row, work, log_likelihood);
      }
    }
    return log_likelihood;
  }

  void run_alone(Index i, RowPosteriors::Workspace& work,
                 double& log_likelihood) const {
    work.typical_s = request_.typical_s;
    const bool known = posteriors_.condition(i, work);
    const Posterior& posterior = work.posterior;
    const double baseline = targets_.baseline_at(i);
    const Marks<double> marks{-baseline, request_.lower.at(i) - baseline,
                              request_.upper.at(i) - baseline,
                              targets_.rows.x[i]};
    for (const Summary summary : wanted_) {
      double value = missing_value();
      if (known && summary <= kSd && request_.scale) {
        value = taken_back(summary, posterior, baseline);
      } else if (known) {
        value = summary_of(summary, request_, posterior, marks);
        if (summary == kMean) value += baseline;
      }
      if (summary == kLogDensity && targets_.rows.used(i))
        log_likelihood += targets_.rows.weight_at(i) * value;
      if (request_.columns[summary]) request_.columns[summary][i] = value;
    }
    for (Index k = 0; k < request_.probabilities.size(); ++k) {
      double& out = request_.quantiles[k * targets_.rows.size + i];
      out = !known ? missing_value()
            : std::isinf(posterior.anchor)
                ? posterior.anchor
                : baseline + posterior.quantile(request_.probabilities[k]);
    }
  }

  double taken_back(Summary summary, const Posterior& posterior,
                    double baseline) const {
    UserMoments<double> user(*request_.scale, posterior.mean_from(-baseline));
    for (const Posterior::Term& term : posterior.terms)
      user.add(term.probability, baseline + posterior.anchor + term.mean,
               term.sd);
    return summary == kMean ? user.mean() : user.sd();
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
      return [this, s, work = RowPosteriors::Workspace()](
                 double centre, double step, double* values) mutable {
        posteriors_.condition(0, centre, step, s, work);
        for (const Summary summary : wanted_) {
          *values++ = summary == kMean
                          ? work.posterior.mean_from(origin_of(centre))
                          : summary_of(summary, request_, work.posterior,
                                       Marks<double>{0, request_.lower.at(0),
                                                     request_.upper.at(0),
                                                     centre + step});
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
  RowPosteriors posteriors_;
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
    const Points sample = sample_points(
        targets.rows, static_cast<double>(targets.rows.size), 255, context);
    std::vector<double> dfs;
    for (Index i = 0; i < targets.rows.size; i += targets.rows.size / 100 + 1)
      dfs.push_back(targets.df_at(i));
    std::sort(dfs.begin(), dfs.end());
    summariser.use(
        {prior, targets, sample.empty() ? 0.0 : sample[sample.size() / 2].x,
         dfs[dfs.size() / 2],
         [&](const Observations& nodes, const Request& wanted) {
           Summariser(prior, nodes, wanted, context).run_all(context);
         }});
  }
  return summariser.run_all(context);
}

void posterior_draws(const Prior& prior, const Observations& targets,
                     Index count, const double* uniform, const double* normal,
                     Context& context, double* out) {
  const RowPosteriors posteriors(prior, targets, false, context);
  context.for_blocks(targets.rows.size, 64, [&](Index begin, Index end) {
    RowPosteriors::Workspace work;
    for (Index i = begin; i < end; ++i) {
      const bool known = posteriors.condition(i, work);
      for (Index k = i * count; k < (i + 1) * count; ++k) {
        if (k % kHeavyBlock == 0) context.poll();
        out[k] = known ? targets.baseline_at(i) +
                             work.posterior.draw(uniform[k], normal[k])
                       : missing_value();
      }
    }
  });
}

}  // namespace ebkernel
