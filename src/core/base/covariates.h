// A read-only view of the covariates of some rows.
#pragma once

#include <vector>

#include "base/numeric.h"

namespace ebkernel {

struct Factor {
  const int* codes;  // from 1; less means no level, and more a new one
  Index levels;
  // For each level: what controls that its rows share add, in quadrature, to
  // the standard error of its mean. Null if they share none.
  const double* shared_s = nullptr;

  // From 0, or `levels` for none.
  Index level_of(Index row) const {
    if (codes[row] < 1) return levels;
    return std::min(static_cast<Index>(codes[row] - 1), levels);
  }
};

// Numbers, or else the indicator of one level of a factor.
struct Column {
  const double* values;
  double centre;
  double scale;
  const int* codes = nullptr;
  int level = 0;
  // The factor by which shared controls raise the variance of its coefficient.
  double design_effect = 1;

  // Before centring and scaling. It is missing for a row with no level.
  double raw_at(Index row) const {
    if (!codes) return values[row];
    if (codes[row] < 1) return missing_value();
    return codes[row] == level ? 1 : 0;
  }

  // A value that is not finite belongs to a row outside the fit.
  double at(Index row) const {
    const double value = (raw_at(row) - centre) / scale;
    return std::isfinite(value) ? value : 0.0;
  }
};

struct Covariates {
  std::vector<Column> columns;  // each has one coefficient
  std::vector<Factor> factors;  // each has a random effect for every level

  bool empty() const { return columns.empty() && factors.empty(); }
};

}  // namespace ebkernel
