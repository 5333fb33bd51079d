// From raw records to the mean, the sd and the size of each unit.
#pragma once

#include "base/arma.h"
#include "base/covariates.h"

namespace ebkernel {

// A record is left out if it has no unit, or its value is missing.
struct Records {
  Index size;
  const double* values;
  Factor unit;

  bool counts(Index i) const {
    return unit.codes[i] >= 1 && !std::isnan(values[i]);
  }
};

// A unit with no record has a missing mean, and one with one record a missing
// sd.
// NOLINTNEXTLINE(bugprone-exception-escape): Armadillo's moves may throw
struct UnitMeans {
  arma::vec mean, sd, size;
};

UnitMeans summarise_units(const Records& records);

// The least and the largest record, and how many records equal each.
struct Extremes {
  double low = kInf, high = -kInf;
  double at_low = 0, at_high = 0;
};

Extremes extremes_of(const Records& records);

// The regression of the records on covariates, with an intercept for each unit.
// A covariate that varies within no unit, or that the others explain, has a
// coefficient of zero and a missing standard error.
// NOLINTNEXTLINE(bugprone-exception-escape): Armadillo's moves may throw
struct WithinFit {
  arma::vec coefficients, errors;
  arma::vec centres;  // the covariates' means over the records
};

// The covariates must be finite in every record that counts.
WithinFit regress_within_units(const Records& records,
                               const std::vector<const double*>& covariates);

}  // namespace ebkernel
