// Cholesky's factor of a small matrix. arma::chol() and arma::solve() would go
// through LAPACK: that took 5.9, 2.4 and 1.8 times as long for 5, 20 and 60
// unknowns, and its last bits depend on the threads of the BLAS.
#pragma once

#include <optional>

#include "base/arma.h"
#include "base/numeric.h"

namespace ebkernel {

// NOLINTNEXTLINE(bugprone-exception-escape): Armadillo's moves may throw
class Cholesky {
 public:
  // Reads the lower triangle. A column of which less than the share `least` is
  // left by those before it is dropped: its unknown is 0 in every solution.
  explicit Cholesky(const arma::mat& matrix, double least = 0);

  bool dropped(Index column) const { return lower_.at(column, column) == 0; }
  bool definite() const { return arma::all(lower_.diag() > 0); }

  // The lower triangular L for which L L' is the matrix.
  arma::mat factor() const { return arma::trimatl(lower_); }

  // Multiplies the values by the factor's inverse.
  void whiten(double* values) const;
  arma::vec solve(const arma::vec& right) const;
  arma::mat inverse() const;

 private:
  arma::mat lower_;
};

// Nothing unless the matrix is positive definite and the solution is finite.
inline std::optional<arma::vec> solve_definite(const arma::mat& matrix,
                                               const arma::vec& right) {
  const Cholesky factor(matrix);
  if (!factor.definite()) return std::nullopt;

  arma::vec solution = factor.solve(right);
  if (!solution.is_finite()) return std::nullopt;
  return solution;
}

// Adds weight * row * row' to the lower triangle.
inline void add_outer(const double* row, double weight, arma::mat& lower) {
  for (Index j = 0; j < lower.n_cols; ++j) {
    double* column = lower.colptr(j);
    const double scaled = weight * row[j];
    EBKERNEL_SIMD
    for (Index k = j; k < lower.n_cols; ++k) column[k] += scaled * row[k];
  }
}

inline void add_scaled(const double* row, double weight, arma::vec& sum) {
  for (Index k = 0; k < sum.n_elem; ++k) sum[k] += weight * row[k];
}

}  // namespace ebkernel
