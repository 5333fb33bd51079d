// What is wanted of the rows' posteriors.
#ifndef EBKERNEL_CORE_BAYES_REQUEST_H
#define EBKERNEL_CORE_BAYES_REQUEST_H

#include <array>
#include <vector>

#include "errors/observations.h"

namespace ebkernel {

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
