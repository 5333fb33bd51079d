// The code behind atom_sums.h, which is compiled once for each width of Lanes.
#pragma once

#include "likelihood/families.h"
#include "prior/npmle/atom_sums.h"

namespace ebkernel {

inline namespace EBKERNEL_LANES {

// The likelihood itself as the `value`, and two derivatives of its log in the
// atom's place over s.
template <typename Rows>
EBKERNEL_INLINE Slopes likelihood_at(const RowRun& run, Index i, double atom) {
  const Lanes z = ((load(run.x + i) - atom) + load(run.offset + i)) *
                  load(run.precision + i);
  const auto near = (magnitude(z) < run.reach) &
                    (lane_numbers() < static_cast<double>(run.size - i));

  const Rows rows(run.likelihood, run.data + i);
  const Lanes units = rows.error() * run.likelihood.direction;
  Slopes at = rows.at(near ? -z * units : Lanes{});

  at.value = near ? exponential(at.value) : Lanes{};
  at.first *= units;
  at.second *= units * units;
  return at;
}

template <typename Rows>
void atom_likelihoods(const RowRun& run, double atom, double* out) {
  for (Index i = 0; i < run.size; i += kWidth) {
    store(likelihood_at<Rows>(run, i, atom).value, out + i);
  }
}

template <typename Rows>
void add_atom_gain(const RowRun& run, const double* factor, double atom,
                   double unit, Gain& sums) {
  Lanes value{}, slope{}, curvature{};
  for (Index i = 0; i < run.size; i += kWidth) {
    const Slopes at = likelihood_at<Rows>(run, i, atom);
    const Lanes term = at.value > 0 ? load(factor + i) * at.value : Lanes{};
    const Lanes ratio = lesser(unit * load(run.precision + i), all(1e100));

    value += term;
    slope += term * at.first * ratio;
    curvature += term * (at.first * at.first + at.second) * ratio * ratio;
  }

  sums.value += lane_sum(value);
  sums.slope += lane_sum(slope);
  sums.curvature += lane_sum(curvature);
}

AtomSums atom_sums_for(const Likelihood& likelihood) {
  AtomSums sums{};
  Families::visit(likelihood->name(), [&](auto type) {
    using Rows = typename decltype(type)::Type::Rows;
    sums = {atom_likelihoods<Rows>, add_atom_gain<Rows>};
  });
  return sums;
}

}  // namespace EBKERNEL_LANES

}  // namespace ebkernel
