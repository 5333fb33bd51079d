// The inner loops of the maximum-likelihood solver, over a run of rows.
#pragma once

#include "base/count.h"
#include "base/limits.h"
#include "numerics/wide.h"

namespace ebkernel {

// Columns that may be read up to three places past `size`.
struct RowRun {
  const double *x, *offset, *precision;  // the last is 1 / s
  Index size;
  double df;
  double reach;  // in standard errors; further out, the likelihood is zero
  const Count* counts;  // null for other errors
};

// Each row's likelihood for the atom, over the most that it could be. It writes
// up to three places past the run's size.
EBKERNEL_BOTH_WIDTHS(void atom_likelihoods(const RowRun& run, double atom,
                                           double* out))

// Adds the sum of those times `factor`, and its first two derivatives in the
// atom's place, which is measured in `unit`.
struct Gain {
  double value, slope, bend;
};
EBKERNEL_BOTH_WIDTHS(void add_atom_gain(const RowRun& run, const double* factor,
                                        double atom, double unit, Gain& sums))

}  // namespace ebkernel
