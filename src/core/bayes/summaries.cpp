#include "bayes/summaries.h"

#include "bayes/batch_lanes.h"
#include "bayes/posterior_table.h"
#include "bayes/sampler.h"

namespace ebkernel {
namespace {

// The rows in a task: a 64th of them, but enough to repay starting it.
Index block_size(const BatchPlan& plan) {
  const Index cost = 1 + plan.request.probabilities.size() / 4;
  return std::clamp(plan.targets.rows.size / 64, kHeavyBlock / cost + 1,
                    kLightBlock);
}

// The `table` serves the rows that it can, and the others wait for a batch.
double run_block(const BatchPlan& plan, const PosteriorTable* table,
                 Index begin, Index end) {
  double log_likelihood = 0;
  Table::Found found;
  std::vector<Index> waiting;

  for (Index first = begin; first < end; first += kLocatedRows) {
    const Index last = std::min(first + kLocatedRows, end);
    if (table) {
      log_likelihood += table->fill(first, last, found, waiting);
    } else {
      for (Index row = first; row < last; ++row) waiting.push_back(row);
    }

    if (waiting.size() < kHeavyBlock && last < end) continue;

    plan.context.poll();
    log_likelihood += EBKERNEL_FASTEST(run_batch)(plan, waiting);
    waiting.clear();
  }
  return log_likelihood;
}

// Returns the log likelihood.
double run_plan(const BatchPlan& plan, const PosteriorTable* table) {
  const Index size = plan.targets.rows.size;
  const Index block = block_size(plan);

  std::vector<double> sums(size / block + 1);
  plan.context.for_blocks(size, block, [&](Index begin, Index end) {
    sums[begin / block] = run_block(plan, table, begin, end);
  });
  return std::accumulate(sums.begin(), sums.end(), 0.0);
}

// Of the first lane, in the posterior's own unit.
std::vector<RowSampler::Term> terms_of(const LanePosterior& posterior) {
  std::vector<RowSampler::Term> terms;
  for (const LanePosterior::Term& term : posterior) {
    const double probability = term.probability[0] * posterior.inverse[0];
    if (probability > 0 || terms.empty()) {
      terms.push_back({probability, term.mean[0], std::sqrt(term.variance[0])});
    }
  }
  return terms;
}

void draw_row(const LanePosterior& posterior, const DrawInputs& inputs,
              Index row, Context& context, double* out) {
  const double per_unit = 1 / posterior.unit;
  const double shared_sd = inputs.shared ? inputs.shared_sd[row] : 0.0;
  const RowSampler sampler(terms_of(posterior), shared_sd * per_unit);

  for (Index k = row * inputs.count; k < (row + 1) * inputs.count; ++k) {
    if (k % kHeavyBlock == 0) context.poll();
    const double shared = shared_sd > 0 ? inputs.shared[k] * per_unit : 0.0;
    const double place =
        sampler.draw(shared, inputs.along[k], inputs.across[k]);
    out[k] = posterior.anchor[0] + posterior.unit * place;
  }
}

}  // namespace

double summarise(const Prior& prior, const Observations& targets,
                 const Request& request, Context& context) {
  const PreparedPrior prepared(prior, targets, request, context);
  const BatchPlan plan{prepared, targets, request, context};

  const std::unique_ptr<TableLayout> layout = layout_for(plan);
  if (!layout) return run_plan(plan, nullptr);

  const PosteriorTable table(
      plan, *layout, [](const BatchPlan& nodes) { run_plan(nodes, nullptr); });
  return run_plan(plan, &table);
}

void posterior_draws(const Prior& prior, const Observations& targets,
                     const DrawInputs& inputs, Context& context, double* out) {
  // Draws need the same posterior as quantiles do.
  Request request;
  request.quantiles = out;
  const PreparedPrior prepared(prior, targets, request, context);
  const BatchPlan plan{prepared, targets, request, context};

  constexpr Index kRowsInTask = 64;
  context.for_blocks(targets.rows.size, kRowsInTask, [&](Index from, Index to) {
    const std::unique_ptr<PosteriorTerms> terms = terms_for(plan);

    for (Index i = from; i < to; ++i) {
      if (terms->condition_alone(i)) {
        draw_row(terms->posterior, inputs, i, context, out);
      } else {
        std::fill_n(out + i * inputs.count, inputs.count, missing_value());
      }
    }
  });
}

}  // namespace ebkernel
