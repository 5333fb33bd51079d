// What is wanted of the rows' posteriors.
#pragma once

#include <array>
#include <vector>

#include "likelihood/observations.h"
#include "measurement/scale.h"

namespace ebkernel {

// A row's null value is zero, or for a family with a link the median of its
// prior.
enum Summary {
  kMean,
  kSd,
  kFalseSignRate,  // min(P(value <= upper), P(value >= lower))
  kNullMass,       // P(value = null value)
  kBetween,        // P(lower < value <= upper)
  kLogDensity,     // the marginal one, of the row's data
  kNullValue,
  kSummaries
};

// One number for all rows, or one for each. An absent bound is zero, and a
// missing one is the row's null value.
struct Bound {
  const double* values = nullptr;
  Index stride = 0;

  double at(Index i) const { return values ? values[i * stride] : 0.0; }
};

struct Request {
  std::array<double*, kSummaries> columns{};  // null where not wanted
  bool likelihood = false;  // the sum of the used rows' log densities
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
    return wants(kFalseSignRate) || wants(kNullMass) || wants(kBetween);
  }

  // Whether it wants only moments, the density and probabilities about zero,
  // which a thinned prior keeps (mixture.h).
  bool allows_thinning() const {
    return !quantiles && !wants(kBetween) && !scale && lower.at(0) == 0 &&
           upper.at(0) == 0;
  }

  // The smallest tail whose quantile is wanted.
  double least_tail() const {
    double least = 1;
    for (const double p : probabilities) least = std::min({least, p, 1 - p});
    return least;
  }
};

}  // namespace ebkernel
