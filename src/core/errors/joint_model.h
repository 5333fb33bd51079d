// The joint likelihood of x and s by which reading.h compares its two readings.
// On a Scale, y is a spike at zero beside two normal parts, which may change
// with s, and log c has a kernel density.
#ifndef EBKERNEL_CORE_ERRORS_JOINT_MODEL_H
#define EBKERNEL_CORE_ERRORS_JOINT_MODEL_H

#include <array>

#include "errors/reading.h"
#include "numerics/newton.h"

namespace ebkernel {

class JointModel {
 public:
  enum Unknown {
    // The prior, in units of the median s. The odds are against the first part.
    kSpikeOdds,
    kWideOdds,
    kNarrowMean,
    kWideMean,
    kNarrowLogSd,
    kWideLogSd,
    // The weights of what covariates explain: of x in the location, and of x
    // and of log s in log c.
    kXByX,
    kSByX,
    kSByS,
    // The logs of the root of V's ratio between the ends, and of its sag.
    kLean,
    kSag,
    // The prior's change with s.
    kMove1,
    kMove2,
    kMove3,
    kPart,
    kStretch1,
    kStretch2,
    kSpikeByS,
    kWideByS,
    // The log of the errors over what s says.
    kLogErrors,
    // A shift that all the rows share, and one in units of their errors.
    kOffset,
    kBias,
    kUnknowns
  };

  // With `wide_parts`, the spike alone may stand for the bulk of the rows.
  JointModel(const ReadingRows& rows, bool wide_parts);

  double unit() const { return unit_; }

  // False if x or s hardly varies, so that nothing relates them.
  bool varies() const { return varies_; }
  arma::vec start() const;
  Scale scale_of(const arma::vec& values) const;

  // The derivatives are in the `free` unknowns. The information is the scores'
  // outer product.
  Objective evaluate(const arma::vec& values, const arma::uvec& free,
                     Context& context) const;

 private:
  // The rows on a scale, in units of the median s and from the median x.
  struct Mapped {
    std::vector<double> y, log_slope;
    double zero = 0;
  };
  // The derivatives of a row's log density in y, in the log of its own c, and
  // in the place of zero.
  struct RowSlopes {
    double y = 0, log_c = 0, zero = 0;
  };

  Mapped mapped(const arma::vec& values) const;
  double row_density(Index i, const Mapped& on, const arma::vec& values,
                     const std::array<double, 5>& factors, double* scores,
                     RowSlopes& slopes) const;

  const ReadingRows& rows_;
  double low_, high_, centre_, unit_;
  std::vector<double> log_s_, place_;  // the second is log s within -1 and 1
  std::vector<double> explained_x_;
  Mapped unmapped_;
  bool wide_parts_, varies_;
};

}  // namespace ebkernel

#endif
