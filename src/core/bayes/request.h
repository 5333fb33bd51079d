// What is wanted of the rows' posteriors.
#ifndef EBKERNEL_CORE_BAYES_REQUEST_H
#define EBKERNEL_CORE_BAYES_REQUEST_H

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
  kSummaries
};

// One number for all rows, or one for each.
struct Bound {
  const double* values = nullptr;
  Index stride = 0;

  double at(Index i) const { return values ? values[i * stride] : 0.0; }
};

// How a false sign rate allows for error that the rows share (shared_error.h).
// Under kOwnSign a row's claim must also agree with its own x.
enum class Caution { kNone, kShared, kOwnSign };

struct Request {
  std::array<double*, kSummaries> columns{};  // null where not wanted
  bool likelihood = false;  // the sum of the used rows' log densities
  // The false sign rate is min(P(mean <= upper), P(mean >= lower)), and
  // kBetween is P(lower < mean <= upper). An absent bound is zero.
  Bound lower, upper;
  Caution caution = Caution::kNone;
  double typical_s = 0;  // of the table, for caution
  // If there is one, the mean and the sd are taken back to the user's scale.
  const InverseScale* scale = nullptr;
  // A column of `quantiles` for each probability.
  std::vector<double> probabilities;
  double* quantiles = nullptr;

  bool at_zero() const {
    return lower.stride + upper.stride == 0 && lower.at(0) == 0 &&
           upper.at(0) == 0;
  }
  bool wants(Summary summary) const {
    return columns[summary] || (summary == kLogDensity && likelihood);
  }
};

}  // namespace ebkernel

#endif
