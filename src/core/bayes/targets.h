// The rows whose posteriors are wanted, and what is wanted of them.
#ifndef EBKERNEL_CORE_BAYES_TARGETS_H
#define EBKERNEL_CORE_BAYES_TARGETS_H

#include <array>
#include <vector>

#include "base/covariates.h"
#include "base/rows.h"
#include "bayes/tilt.h"

namespace ebkernel {

// One normal part of a t error (error_scales.h).
struct ErrorScale {
  double variance;  // over s^2
  double weight;
};

struct Targets {
  Rows rows;
  Covariates covariates;
  const double* df = nullptr;  // of each row's t error; null for normal errors
  Index df_stride = 0;
  // Only for fits in format 1 with covariates: x holds residuals, and this the
  // fitted values. A row with a baseline but no residual has a flat prior.
  const double* baseline = nullptr;
  Tilt tilt{};

  double df_at(Index i) const { return df ? df[i * df_stride] : HUGE_VAL; }
  double baseline_at(Index i) const { return baseline ? baseline[i] : 0.0; }
};

enum Summary {
  kMean,
  kSd,
  kFalseSignRate,
  kZero,
  kBetween,
  kLogDensity,
  kSummaries
};

// One number for all rows, or one for each.
struct Bound {
  const double* values = nullptr;
  Index stride = 0;

  double at(Index i) const { return values[i * stride]; }
};

struct Request {
  std::array<double*, kSummaries> columns{};  // null where not wanted
  bool likelihood = false;  // the sum of the used rows' log densities
  // The false sign rate is min(P(mean <= beyond), P(mean >= -beyond)).
  double beyond = 0;
  // kBetween is P(lower < mean <= upper).
  Bound lower, upper;
  // A column of `quantiles` for each probability.
  std::vector<double> probabilities;
  double* quantiles = nullptr;

  bool wants(Summary summary) const {
    return columns[summary] || (summary == kLogDensity && likelihood);
  }
};

}  // namespace ebkernel

#endif
