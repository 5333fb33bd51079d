// What is wanted of the rows' posteriors.
#pragma once

#include <array>
#include <vector>

#include "errors/observations.h"
#include "errors/scale.h"

namespace ebkernel {

enum Summary {
  kMean,
  kSd,
  kFalseSignRate,
  kZero,
  kBetween,
  kLogDensity,
  kNullValue,
  kSummaries
};

// One number for all rows, or one for each.
struct Bound {
  const double* values = nullptr;
  Index stride = 0;

  double at(Index i) const { return values ? values[i * stride] : 0.0; }
};

struct Request {
  std::array<double*, kSummaries> columns{};  // null where not wanted
  bool likelihood = false;  // the sum of the used rows' log densities
  // The false sign rate is min(P(mean <= upper), P(mean >= lower)), and
  // kBetween is P(lower < mean <= upper). An absent bound is zero, and a
  // missing one is the row's null value: zero, or for a count its typical rate.
  Bound lower{}, upper{};
  // If there is one, the mean and the sd are taken back to the user's scale.
  const Scale* scale = nullptr;
  // A column of `quantiles` for each probability.
  std::vector<double> probabilities{};
  double* quantiles = nullptr;

  bool wants(Summary summary) const {
    return columns[summary] || (summary == kLogDensity && likelihood);
  }
  bool wants_tails() const {
    return wants(kFalseSignRate) || wants(kZero) || wants(kBetween);
  }
  // The smallest tail whose quantile is wanted.
  double least_tail() const {
    double least = 1;
    for (const double p : probabilities) least = std::min({least, p, 1 - p});
    return least;
  }
};

}  // namespace ebkernel
