// The inner loops of the maximum-likelihood solver, over a run of rows.
#pragma once

#include "likelihood/family.h"
#include "numerics/wide.h"

namespace ebkernel {

// Columns that may be read up to kPadding places past `size`.
struct RowRun {
  static constexpr Index kPadding = 3;

  const double *x, *offset, *precision;  // the last is 1 / s
  const Datum* data;
  Index size;
  const Likelihood& likelihood;
  double reach;  // in standard errors; further out, the likelihood is zero
};

// A weighted sum of the rows' likelihoods, and its first two derivatives in the
// atom's place.
struct Gain {
  double value, slope, curvature;
};

// Those loops, compiled for one family.
struct AtomSums {
  // Writes each row's likelihood for the atom, over its value at x. It writes
  // up to kPadding places past the run's size.
  void (*likelihoods)(const RowRun& run, double atom, double* out);

  // Adds the sum of those times `factor`. The atom's place is measured in
  // `unit`.
  void (*add_gain)(const RowRun& run, const double* factor, double atom,
                   double unit, Gain& sums);
};

EBKERNEL_BOTH_WIDTHS(AtomSums atom_sums_for(const Likelihood& likelihood))

}  // namespace ebkernel
