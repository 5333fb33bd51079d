// The user's matrices, and the blocks of rows that the model reads.
#pragma once

#include <vector>

#include "base/arma.h"
#include "base/context.h"

// NOLINTBEGIN(bugprone-exception-escape): Armadillo's moves may throw
namespace ebkernel::joint {

// A view of R's memory. A cell is missing unless its x and its s are finite.
struct Matrices {
  const double* x;
  const double* s;
  bool common_s;  // whether s is one number
  Index rows;
  arma::vec units;  // of the conditions

  double x_at(Index i, Index j) const { return x[i + j * rows]; }
  double s_at(Index i, Index j) const { return s[common_s ? 0 : i + j * rows]; }
  bool is_observed(Index i, Index j) const {
    return std::isfinite(x_at(i, j)) && std::isfinite(s_at(i, j));
  }
};

// Some rows, in the conditions' units. They are padded with empty rows to a
// multiple of the widest Lanes.
struct RowBlock {
  RowBlock(const Matrices& data, const std::vector<Index>& positions);

  Index count;     // without the padding
  arma::mat x, s;  // both are 0 in a missing cell

  // The mean of log(s) over a row's observed cells.
  arma::vec log_error;

  // 1 for a row with an observed cell, and otherwise 0.
  arma::vec weight;
};

// The rows that a prior is fitted to, in falling order of their sum of squared
// z-scores. Neither the rows nor their order depends on the order in the data.
struct Sample {
  // It holds at most `most` rows, which are evenly spaced in that order.
  Sample(const Matrices& data, Index most, Context& context);

  Index size() const { return whole.count; }

  std::vector<Index> positions;
  RowBlock whole;
  std::vector<RowBlock> blocks;  // the same rows, cut into tasks
};

}  // namespace ebkernel::joint
// NOLINTEND(bugprone-exception-escape)
