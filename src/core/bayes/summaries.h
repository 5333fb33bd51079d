// The posteriors of many rows under one prior, in memory that does not grow
// with rows times components.
#ifndef EBKERNEL_CORE_BAYES_SUMMARIES_H
#define EBKERNEL_CORE_BAYES_SUMMARIES_H

#include <array>
#include <functional>

#include "bayes/mixture.h"

namespace ebkernel {

// With covariates, x holds residuals and `baseline` the fitted values. A row
// with a baseline but no residual was fitted exactly, and has a flat prior.
struct Targets {
  Rows rows;
  const double* baseline = nullptr;

  double baseline_at(Index i) const { return baseline ? baseline[i] : 0.0; }
};

enum Summary { kMean, kSd, kFalseSignRate, kLogDensity, kSummaries };

// Fills the columns that are not null. If asked, returns the log likelihood of
// the used rows.
double summarise(const Components& prior, const Targets& targets,
                 const std::array<double*, kSummaries>& columns,
                 bool likelihood, Context& context);

// Fills a matrix with a row for each target and a column for each probability.
void posterior_quantiles(const Components& prior, const Targets& targets,
                         const std::vector<double>& probabilities,
                         Context& context, double* out);

// Turns `count` uniform and normal numbers for each target into draws.
void posterior_draws(const Components& prior, const Targets& targets,
                     Index count, const double* uniform, const double* normal,
                     Context& context, double* out);

}  // namespace ebkernel

#endif
