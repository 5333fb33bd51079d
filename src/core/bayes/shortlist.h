// Finds the few rows that a list of discoveries could hold, so that the others
// need no sorting and no vector as long as the data.
#ifndef EBKERNEL_CORE_BAYES_SHORTLIST_H
#define EBKERNEL_CORE_BAYES_SHORTLIST_H

#include <vector>

#include "base/numeric.h"

namespace ebkernel {

// Each of `rates` is a probability, or NaN for a missing row.

// No list of the least rates whose mean is at most `mean` has one above this.
double listing_limit(const double* rates, Index size, double mean);

// The positions of the rates that are at most `limit`.
std::vector<Index> rows_up_to(const double* rates, Index size, double limit);

}  // namespace ebkernel

#endif
