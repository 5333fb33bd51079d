// Whether the rows could have come from the model at all (methods.Rmd).
// Under any prior the density of x / s is a smoothed one, so it has no heap,
// hole or cliff. One test finds those; the rest of this file names the likely
// cause.
#pragma once

#include <vector>

#include "base/rows.h"

namespace ebkernel {

struct Findings {
  std::vector<double> heaps;  // values of x, whose rows the other findings omit
  double copies = 1;          // of the average row, if rows are repeated
  const char* misfit =
      nullptr;       // the name of its likely cause, if there is one
  double place = 0;  // of the misfit, in x
};

// `count` rows are used, and `df` is that of their errors. It reads a sample,
// so it costs little for any number of rows.
Findings check_rows(const Rows& rows, double count, double df,
                    Context& context);

}  // namespace ebkernel
