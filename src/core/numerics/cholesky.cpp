#include "numerics/cholesky.h"

namespace ebkernel {

Cholesky::Cholesky(const arma::mat& matrix, double least) : lower_(matrix) {
  const Index size = lower_.n_cols;
  for (Index j = 0; j < size; ++j) {
    double* column = lower_.colptr(j);
    for (Index k = 0; k < j; ++k) {
      const double* done = lower_.colptr(k);
      const double entry = done[j];
      EBKERNEL_SIMD
      for (Index i = j; i < size; ++i) column[i] -= entry * done[i];
    }

    if (!(column[j] > least * std::fabs(matrix.at(j, j)) && column[j] < kInf)) {
      lower_.col(j).zeros();
      continue;
    }

    const double inverse = 1 / std::sqrt(column[j]);
    for (Index i = j; i < size; ++i) column[i] *= inverse;
  }
}

void Cholesky::whiten(double* values) const {
  for (Index i = 0; i < lower_.n_cols; ++i) {
    for (Index k = 0; k < i; ++k) values[i] -= lower_.at(i, k) * values[k];
    values[i] = dropped(i) ? 0.0 : values[i] / lower_.at(i, i);
  }
}

arma::vec Cholesky::solve(const arma::vec& right) const {
  arma::vec result = right;
  whiten(result.memptr());
  for (Index i = result.n_elem; i-- > 0;) {
    result[i] = dropped(i) ? 0.0 : result[i] / lower_.at(i, i);
    for (Index k = 0; k < i; ++k) result[k] -= lower_.at(i, k) * result[i];
  }
  return result;
}

arma::mat Cholesky::inverse() const {
  arma::mat result(lower_.n_cols, lower_.n_cols, arma::fill::eye);
  for (Index j = 0; j < result.n_cols; ++j) {
    result.col(j) = solve(result.col(j));
  }
  return result;
}

}  // namespace ebkernel
