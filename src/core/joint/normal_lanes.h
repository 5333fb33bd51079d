// A multivariate normal prior and normal errors, for a few rows side by side.
#pragma once

#include "joint/prior.h"
#include "joint/rows.h"
#include "numerics/lanes.h"

namespace ebkernel::joint {
inline namespace EBKERNEL_LANES {

// A square matrix for each lane, stored by rows.
class LaneMatrix {
 public:
  explicit LaneMatrix(Index size) : size_(size), cells_(size * size) {}
  EBKERNEL_INLINE Lanes* operator[](Index row) { return &cells_[row * size_]; }

 private:
  Index size_;
  LaneVector cells_;
};

// Two partial sums keep the processor busy.
EBKERNEL_INLINE Lanes inner_product(const Lanes* a, const Lanes* b,
                                    Index count) {
  Lanes even{}, odd{};
  Index k = 0;
  for (; k + 1 < count; k += 2) {
    even += a[k] * b[k];
    odd += a[k + 1] * b[k + 1];
  }
  if (k < count) even += a[k] * b[k];
  return even + odd;
}

// The log of a product of many positive factors, with few logarithms.
class EBKERNEL_ALIGNED LogProduct {
 public:
  LogProduct() : product_(all(1)) {}

  EBKERNEL_INLINE void multiply(Lanes factor) {
    product_ *= factor;
    if (++factors_ % kFactorsInLog == 0) {
      sum_ += logarithm(product_);
      product_ = all(1);
    }
  }

  EBKERNEL_INLINE Lanes value() const { return sum_ + logarithm(product_); }

 private:
  // Each factor lies within 1e-50 and 1e50, so this many cannot overflow.
  static constexpr Index kFactorsInLog = 5;

  Lanes product_;
  Lanes sum_{};
  Index factors_ = 0;
};

// The rows that are being worked on.
struct EBKERNEL_ALIGNED LaneRows {
  explicit LaneRows(Index conditions)
      : size(conditions), x(size), s(size), errors(size) {}

  void read(const RowBlock& block, Index first, const Candidate& candidate) {
    for (Index j = 0; j < size; ++j) {
      x[j] = load(block.x.colptr(j) + first);
      s[j] = load(block.s.colptr(j) + first);
      for (Index l = 0; l <= j; ++l) {
        errors[j][l] = s[j] * s[l] * candidate.error_correlation.at(l, j);
        errors[l][j] = errors[j][l];
      }
    }

    spread = exponential(2 * candidate.power *
                         load(block.log_error.memptr() + first));
  }

  // `value` where condition j is observed, and `otherwise` where it is missing.
  EBKERNEL_INLINE Lanes if_observed(Index j, Lanes value, double otherwise) {
    return s[j] > 0 ? value : all(otherwise);
  }

  Lanes spread{};  // multiplies every variance of the prior
  Index size;
  LaneVector x, s;
  LaneMatrix errors;  // their covariance, S V S
};

// The marginal distribution of the observed cells under one normal prior. Its
// covariance T is that of the prior plus that of the errors. Every result is
// zero in the rows and columns of missing cells.
class EBKERNEL_ALIGNED NormalLanes {
 public:
  explicit NormalLanes(Index conditions)
      : size_(conditions),
        factor_(size_),
        reciprocal_(size_),
        whitened_(size_) {}

  // The prior N(mean, scale * covariance).
  void set_prior(LaneRows& rows, const arma::vec& mean,
                 const arma::mat& covariance, Lanes scale) {
    for (Index j = 0; j < size_; ++j) {
      whitened_[j] = rows.x[j] - mean[j];
      const double* column = covariance.colptr(j);
      for (Index l = 0; l <= j; ++l) {
        factor_[j][l] = rows.errors[j][l] + scale * column[l];
      }
    }
    factorise(rows);
  }

  // A prior under which the conditions are independent.
  void set_prior(LaneRows& rows, LaneVector& means, LaneVector& variances) {
    for (Index j = 0; j < size_; ++j) {
      whitened_[j] = rows.x[j] - means[j];
      for (Index l = 0; l <= j; ++l) factor_[j][l] = rows.errors[j][l];
      factor_[j][j] += variances[j];
    }
    factorise(rows);
  }

  // Without the normal density's constant.
  EBKERNEL_INLINE Lanes log_density() const { return log_density_; }

  // Multiplies the values by the inverse of T's Cholesky factor.
  EBKERNEL_INLINE void whiten(Lanes* values) {
    for (Index j = 0; j < size_; ++j) {
      values[j] -= inner_product(factor_[j], values, j);
      values[j] *= reciprocal_[j];
    }
  }

  // Of x less the prior's mean.
  EBKERNEL_INLINE const Lanes* whitened() { return &whitened_[0]; }

  // Writes the lower triangle of the `precision`, the inverse of T, and the
  // `score`, which is the precision times x less the prior's mean.
  void invert(LaneMatrix& precision, LaneVector& score, LaneMatrix& work) {
    // Row l of `work` becomes column l of the factor's inverse.
    for (Index j = 0; j < size_; ++j) {
      work[j][j] = reciprocal_[j];
      for (Index l = 0; l < j; ++l) {
        work[l][j] =
            -reciprocal_[j] * inner_product(factor_[j] + l, work[l] + l, j - l);
      }
    }

    for (Index j = 0; j < size_; ++j) {
      score[j] = inner_product(work[j] + j, &whitened_[j], size_ - j);
      for (Index l = 0; l <= j; ++l) {
        precision[j][l] = inner_product(work[j] + j, work[l] + j, size_ - j);
      }
    }
  }

 private:
  // A smaller share of a diagonal entry than this is rounding error.
  static constexpr double kLeastPivot = 1e-15;

  // Cholesky's method, in place. A zero reciprocal removes a missing cell.
  void factorise(LaneRows& rows) {
    LogProduct determinant;
    for (Index j = 0; j < size_; ++j) {
      const Lanes left =
          factor_[j][j] - inner_product(factor_[j], factor_[j], j);
      const Lanes pivot =
          rows.if_observed(j, greater(left, kLeastPivot * factor_[j][j]), 1);
      determinant.multiply(pivot);
      reciprocal_[j] = rows.if_observed(j, 1 / root(pivot), 0);

      for (Index i = j + 1; i < size_; ++i) {
        factor_[i][j] -= inner_product(factor_[i], factor_[j], j);
        factor_[i][j] *= reciprocal_[j];
      }
    }

    whiten(&whitened_[0]);
    const Lanes distance = inner_product(whitened(), whitened(), size_);
    log_density_ = -0.5 * (determinant.value() + distance);
  }

  Lanes log_density_{};
  Index size_;
  LaneMatrix factor_;      // below its diagonal
  LaneVector reciprocal_;  // of the factor's diagonal
  LaneVector whitened_;
};

}  // namespace EBKERNEL_LANES
}  // namespace ebkernel::joint
