#include "numerics/eigen.h"

namespace ebkernel {
namespace {

// The sweeps converge quadratically, and about six suffice.
constexpr int kMostJacobiSweeps = 30;
// An entry is left if it is this small beside its two diagonal entries.
constexpr double kNegligibleEntry = 1e-11;

void rotate_columns(Index p, Index q, double cosine, double sine,
                    arma::mat& matrix) {
  double* first = matrix.colptr(p);
  double* second = matrix.colptr(q);
  EBKERNEL_SIMD
  for (Index i = 0; i < matrix.n_rows; ++i) {
    const double old_first = first[i];
    first[i] = cosine * old_first - sine * second[i];
    second[i] = sine * old_first + cosine * second[i];
  }
}

// Rotates the plane of p and q so that their entry becomes zero. Returns false
// if it was negligible already.
bool remove_entry(Index p, Index q, arma::mat& matrix, arma::mat& vectors) {
  const double entry = matrix.at(p, q);
  const double first = matrix.at(p, p);
  const double second = matrix.at(q, q);
  if (!(square(entry) > square(kNegligibleEntry) * std::fabs(first * second))) {
    return false;
  }

  // The smaller of the two angles that serve.
  const double half_gap = (second - first) / (2 * entry);
  const double tangent = std::copysign(1.0, half_gap) /
                         (std::fabs(half_gap) + std::hypot(half_gap, 1.0));
  const double cosine = 1 / std::sqrt(1 + square(tangent));
  rotate_columns(p, q, cosine, tangent * cosine, matrix);
  rotate_columns(p, q, cosine, tangent * cosine, vectors);

  matrix.at(p, p) = first - tangent * entry;
  matrix.at(q, q) = second + tangent * entry;
  matrix.at(p, q) = matrix.at(q, p) = 0;
  for (Index i = 0; i < matrix.n_rows; ++i) {
    matrix.at(p, i) = matrix.at(i, p);
    matrix.at(q, i) = matrix.at(i, q);
  }
  return true;
}

}  // namespace

Eigen symmetric_eigen(arma::mat matrix) {
  const Index size = matrix.n_cols;
  arma::mat vectors(size, size, arma::fill::eye);

  bool changed = true;
  for (int sweep = 0; changed && sweep < kMostJacobiSweeps; ++sweep) {
    changed = false;
    for (Index q = 1; q < size; ++q) {
      for (Index p = 0; p < q; ++p) {
        if (remove_entry(p, q, matrix, vectors)) changed = true;
      }
    }
  }
  return {matrix.diag(), vectors};
}

}  // namespace ebkernel
