// The list of likelihoods. Each is a Family, and also has code on Lanes for the
// inner loops, so this file is compiled once for each width of Lanes.
//
// That code is a nested class `Rows`, which holds kWidth rows:
//
//   Rows(const Likelihood&, const Datum*)
//   Lanes error()       the link's units in one standard error; else 1
//   Slopes at(place)    the log likelihood at x + place, less its value at x
//
// A family with additive errors also has each_scale(), as in normal.h. The Rows
// of a family with a link also have the functions that smooth_lanes.h lists.
#pragma once

#include "likelihood/binomial.h"
#include "likelihood/normal.h"
#include "likelihood/poisson.h"
#include "likelihood/student_t.h"
#include "likelihood/tweedie.h"

namespace ebkernel {

inline namespace EBKERNEL_LANES {

template <typename F>
struct FamilyType {
  using Type = F;
  static constexpr bool kHasLink = std::is_base_of_v<LinkFamily, F>;
};

template <typename... F>
struct FamilyList {
  // Calls the visitor with the FamilyType of this name. Callers do so once for
  // a block of rows, and get inner loops that are compiled for that type.
  template <typename Visitor>
  static void visit(const std::string& name, Visitor visitor) {
    ((name == F::kName ? visitor(FamilyType<F>()) : void()), ...);
  }
};

using Families = FamilyList<Normal, StudentT, Binomial, Poisson, Tweedie>;

}  // namespace EBKERNEL_LANES

}  // namespace ebkernel
