// The normal likelihood: x is N(value, s^2).
#pragma once

#include "likelihood/family.h"
#include "likelihood/slopes_lanes.h"

namespace ebkernel {

inline namespace EBKERNEL_LANES {

class Normal : public Family {
 public:
  static constexpr const char* kName = "normal";
  std::string name() const override { return kName; }

  double log_density(const Point& row, const Likelihood& /*likelihood*/,
                     double value) const override {
    const double z = row.minus(value) / row.s;
    return -z * z / 2 - std::log(row.s) - kLogRootTwoPi;
  }

  // Calls visit(variance, weight) for each normal component of the errors, and
  // returns their total weight.
  template <typename Visit>
  static EBKERNEL_INLINE Lanes each_scale(const ErrorLanes& errors,
                                          Visit& visit) {
    visit(errors.variance, all(1));
    return all(1);
  }

  class Rows {
   public:
    EBKERNEL_INLINE Rows(const Likelihood& /*likelihood*/,
                         const Datum* /*data*/) {}

    EBKERNEL_INLINE Lanes error() const { return all(1); }

    // `place` is in units of s.
    EBKERNEL_INLINE Slopes at(Lanes place) const {
      return {-0.5 * place * place, -place, all(-1), Lanes{}, Lanes{}};
    }
  };
};

}  // namespace EBKERNEL_LANES

}  // namespace ebkernel
