// Rows that share a value: honest rounding, a heap of failed fits, or the
// copies that a bad join leaves.
#pragma once

#include <vector>

#include "base/rows.h"

namespace ebkernel {

// `sample` is in order of position, and a point's weight counts its copies.
// Returns the values that are too frequent, and takes them out.
std::vector<double> remove_heaps(Points& sample, double rows_per_pick,
                                 bool binned);

// The copies of the most frequent x, in a sample that is not empty.
double largest_tie(const Points& sample);

// The mean number of copies of a row, or 1 if chance or rounding explains them.
double count_copies(const Rows& rows, double count, const Points& sample,
                    Context& context);

}  // namespace ebkernel
