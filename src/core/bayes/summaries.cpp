#include "bayes/summaries.h"

#include <numeric>
#include <optional>
#include <utility>

#include "numerics/table.h"

namespace ebkernel {
namespace {

// The posterior of a row's residual, from a Mixture or a ThinnedMixture; false
// for a missing row.
template <typename Prior>
bool condition_row(const Prior& prior, const Targets& targets, Index i,
                   Posterior& out) {
  const double x = targets.rows.x[i];
  const double s = targets.rows.s_at(i);
  switch (row_kind(x, s)) {
    case kUsed:
      prior.condition(x, targets.rows.offset_at(i), s, out);
      return true;
    case kInfiniteS:
      prior.condition(0, 0, kInf, out);
      return true;
    case kMissing:
      out.set_normal(0, s);
      return targets.baseline && !std::isnan(targets.baseline[i] + s);
    default:
      out.set_normal(x, s >= kSmallestS && s <= kLargestS ? s : 0.0);
      return true;
  }
}

class Summariser {
 public:
  Summariser(const Components& prior, const Targets& targets,
             const std::array<double*, kSummaries>& columns, bool likelihood,
             Context& context)
      : prior_(prior, targets.rows.s_low, targets.rows.s_high, context),
        log_total_(std::log(total_weight(prior))),
        targets_(targets),
        columns_(columns),
        lattice_(targets.rows.s_low / 8) {
    for (const Summary summary : {kMean, kSd, kFalseSignRate, kLogDensity}) {
      if (columns[summary] || (summary == kLogDensity && likelihood)) {
        wanted_.push_back(summary);
      }
    }
    // A baseline moves zero, so the false sign rate is no function of x alone.
    if (targets.rows.common_s() && !targets.rows.weight && !wanted_.empty() &&
        !(targets.baseline && columns[kFalseSignRate])) {
      tabulate(context);
    }
  }

  // Returns the block's log likelihood.
  double run(Index begin, Index end, Context& context) const {
    Posterior posterior;
    double log_likelihood = 0;
    Index untabulated = 0;
    for (Index i = look_up(begin, end, log_likelihood); i < end;
         i = look_up(i + 1, end, log_likelihood)) {
      if (++untabulated % 64 == 0) context.poll();
      const bool known = condition_row(prior_, targets_, i, posterior);
      const double baseline = targets_.baseline_at(i);
      for (const Summary summary : wanted_) {
        double value = missing_value();
        if (known) value = value_of(summary, posterior, 0, -baseline);
        if (known && summary == kMean) value += baseline;
        if (summary == kLogDensity && targets_.rows.used(i)) {
          log_likelihood += targets_.rows.weight_at(i) * value;
        }
        if (columns_[summary]) columns_[summary][i] = value;
      }
    }
    return log_likelihood;
  }

 private:
  double value_of(Summary summary, const Posterior& posterior, double origin,
                  double zero) const {
    switch (summary) {
      case kMean:
        return posterior.mean_from(origin);
      case kSd:
        return posterior.sd();
      case kFalseSignRate:
        return posterior.false_sign_rate(zero);
      default:
        return posterior.log_marginal - log_total_;
    }
  }

  // Means are tabulated from here, so that an atom near zero comes out exactly
  // and a large offset costs no digits.
  double origin_of(double centre) const {
    return std::fabs(centre) < 1024 * lattice_.width() ? 0.0 : centre;
  }

  void tabulate(Context& context) {
    const double s = targets_.rows.s_low;
    const std::array<Tolerance, kSummaries> tolerance_of{
        {{1e-10 * s, 0}, {0, 1e-9}, {0, 1e-9}, {1e-10, 0}}};
    std::vector<Tolerance> tolerances;
    tolerances.reserve(wanted_.size());
    for (const Summary summary : wanted_) {
      tolerances.push_back(tolerance_of[summary]);
    }
    const auto make_function = [this, s]() -> Table::Function {
      return [this, s, posterior = Posterior()](double centre, double step,
                                                double* values) mutable {
        prior_.condition(centre, step, s, posterior);
        for (const Summary summary : wanted_) {
          *values++ = value_of(summary, posterior, origin_of(centre), 0);
        }
      };
    };
    table_.emplace(targets_.rows, lattice_, tolerances, make_function, context);
  }

  // Fills rows from the table, and returns the first that it does not cover.
  Index look_up(Index i, Index end, double& log_likelihood) const {
    if (!table_) return i;
    // Local copies tell the compiler that writing a column cannot change them.
    const Targets targets = targets_;
    const Lattice lattice = lattice_;
    const auto [means, sds, rates, densities] = columns_;
    const bool density = wanted_.back() == kLogDensity;
    double sum = 0;
    for (; i < end && targets.rows.s_at(i) == targets.rows.s_low; ++i) {
      const Cell cell = lattice.locate(targets.rows.x[i]);
      const double* coefficients = table_->find(cell);
      if (coefficients == nullptr) break;
      const auto next = [&] {
        return Table::value(
            std::exchange(coefficients, coefficients + Table::kTerms),
            cell.position);
      };
      if (means) {
        means[i] = (next() + origin_of(cell.centre)) + targets.baseline_at(i);
      }
      if (sds) sds[i] = next();
      if (rates) rates[i] = std::min(next(), 1.0);
      const double log_density = density ? next() : 0.0;
      if (densities) densities[i] = log_density;
      sum += log_density;
    }
    log_likelihood += sum;
    return i;
  }

  ThinnedMixture prior_;
  double log_total_;
  const Targets& targets_;
  std::array<double*, kSummaries> columns_;
  std::vector<Summary> wanted_;
  Lattice lattice_;
  std::optional<Table> table_;
};

// Writes value(posterior, k, place) for k below `count` in each row, to the
// place i * row_step + k * step.
template <typename Value>
void fill_matrix(const Components& prior, const Targets& targets, Index count,
                 Index row_step, Index step, Value value, Context& context,
                 double* out) {
  const Mixture mixture(prior, context);
  context.for_blocks(targets.rows.size, 64, [&](Index begin, Index end) {
    Posterior posterior;
    for (Index i = begin; i < end; ++i) {
      const bool known = condition_row(mixture, targets, i, posterior);
      for (Index k = 0; k < count; ++k) {
        if (k % kHeavyBlock == 0) context.poll();
        const Index place = i * row_step + k * step;
        if (!known) {
          out[place] = missing_value();
        } else if (std::isinf(posterior.anchor)) {
          out[place] = posterior.anchor;
        } else {
          out[place] = targets.baseline_at(i) + value(posterior, k, place);
        }
      }
    }
  });
}

}  // namespace

double summarise(const Components& prior, const Targets& targets,
                 const std::array<double*, kSummaries>& columns,
                 bool likelihood, Context& context) {
  const Summariser summariser(prior, targets, columns, likelihood, context);
  const Index size = targets.rows.size;
  const Index block = std::clamp(size / 64, kHeavyBlock, kLightBlock);
  std::vector<double> sums(size / block + 1);
  context.for_blocks(size, block, [&](Index begin, Index end) {
    sums[begin / block] = summariser.run(begin, end, context);
  });
  return std::accumulate(sums.begin(), sums.end(), 0.0);
}

void posterior_quantiles(const Components& prior, const Targets& targets,
                         const std::vector<double>& probabilities,
                         Context& context, double* out) {
  fill_matrix(
      prior, targets, probabilities.size(), 1, targets.rows.size,
      [&](const Posterior& posterior, Index k, Index /*place*/) {
        return posterior.quantile(probabilities[k]);
      },
      context, out);
}

void posterior_draws(const Components& prior, const Targets& targets,
                     Index count, const double* uniform, const double* normal,
                     Context& context, double* out) {
  fill_matrix(
      prior, targets, count, count, 1,
      [&](const Posterior& posterior, Index /*k*/, Index place) {
        return posterior.draw(uniform[place], normal[place]);
      },
      context, out);
}

}  // namespace ebkernel
