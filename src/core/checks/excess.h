// The test of whether any prior could have given the rows (fitting.md).
#pragma once

#include "base/rows.h"

namespace ebkernel {

// Three neighbouring windows, of which the middle one holds too many rows.
struct Excess {
  double deviance = 0;
  double centre = 0;
  double below = 0, middle = 0, above = 0;
};

// The z-scores about `centre` of a sample that is in order of position, sorted.
// A tied value is spread over the cell that it stands for.
std::vector<double> scores_of(const Points& sample, double centre);

// For any prior, the density of z times exp(z^2 / 2) is log-convex. So a window
// holds at most exp(width^2 / 2) times the geometric mean of its neighbours. A
// t error bends more, by 1 + 1 / df. Each row comes in so many `copies`. In
// discrete data, a window may also gain the `tied` rows of one value.
Excess worst_excess(const std::vector<double>& z, double df, double copies,
                    double tied);

}  // namespace ebkernel
