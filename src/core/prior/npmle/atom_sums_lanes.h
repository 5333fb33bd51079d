// The code behind atom_sums.h, which is compiled once for each width of Lanes.
#pragma once

#include "errors/count_lanes.h"
#include "prior/npmle/atom_sums.h"

namespace ebkernel {

inline namespace EBKERNEL_LANES {

// The likelihood, and two derivatives of its log in the atom's place over s.
EBKERNEL_INLINE Slopes likelihood_at(const RowRun& run, Index i, double atom) {
  Lanes z = ((load(run.x + i) - atom) + load(run.offset + i)) *
            load(run.precision + i);
  const auto near = (magnitude(z) < run.reach) &
                    (lane_numbers() < static_cast<double>(run.size - i));
  z = near ? z : Lanes{};
  Slopes at{-0.5 * z * z, z, all(-1), Lanes{}, Lanes{}};
  if (run.counts) {
    const CountLanes counts(run.counts + i);
    const Lanes error = counts.error();
    at = counts.at(-z * error);
    at.first *= error;
    at.second *= error * error;
  } else if (run.df < kNormalDf) {
    // A t error pulls less the further away it is.
    const Lanes fade = 1 / (run.df + z * z);
    at.value = -(run.df + 1) / 2 * logarithm(1 + z * z / run.df);
    at.first = (run.df + 1) * fade * z;
    at.second = (run.df + 1) * fade * (2 * fade * z * z - 1);
  }
  at.value = near ? exponential(at.value) : Lanes{};
  return at;
}

void atom_likelihoods(const RowRun& run, double atom, double* out) {
  for (Index i = 0; i < run.size; i += kWidth)
    store(likelihood_at(run, i, atom).value, out + i);
}

void add_atom_gain(const RowRun& run, const double* factor, double atom,
                   double unit, Gain& sums) {
  Lanes value{}, slope{}, bend{};
  for (Index i = 0; i < run.size; i += kWidth) {
    const Slopes at = likelihood_at(run, i, atom);
    const Lanes term = at.value > 0 ? load(factor + i) * at.value : Lanes{};
    const Lanes ratio = lesser(unit * load(run.precision + i), all(1e100));
    value += term;
    slope += term * at.first * ratio;
    bend += term * (at.first * at.first + at.second) * ratio * ratio;
  }
  sums.value += lane_sum(value);
  sums.slope += lane_sum(slope);
  sums.bend += lane_sum(bend);
}

}  // namespace EBKERNEL_LANES

}  // namespace ebkernel
