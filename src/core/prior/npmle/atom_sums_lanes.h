// The code behind atom_sums.h, which is compiled once for each width of Lanes.
#ifndef EBKERNEL_CORE_PRIOR_NPMLE_ATOM_SUMS_LANES_H
#define EBKERNEL_CORE_PRIOR_NPMLE_ATOM_SUMS_LANES_H

#include "numerics/lanes.h"
#include "prior/npmle/atom_sums.h"

namespace ebkernel {

inline namespace EBKERNEL_LANES {

// Sets z to 0 where the row is out of reach.
EBKERNEL_INLINE Lanes likelihood_at(const RowRun& run, Index i, double atom,
                                    Lanes& z) {
  z = ((load(run.x + i) - atom) + load(run.offset + i)) *
      load(run.precision + i);
  const auto near = (magnitude(z) < run.reach) &
                    (lane_numbers() < static_cast<double>(run.size - i));
  z = near ? z : Lanes{};
  const Lanes value = exponential(
      run.df < kNormalDf ? -(run.df + 1) / 2 * logarithm(1 + z * z / run.df)
                         : -0.5 * z * z);
  return near ? value : Lanes{};
}

void atom_likelihoods(const RowRun& run, double atom, double* out) {
  Lanes z{};
  for (Index i = 0; i < run.size; i += kWidth)
    store(likelihood_at(run, i, atom, z), out + i);
}

void add_atom_gain(const RowRun& run, const double* factor, double atom,
                   double unit, double* sums) {
  Lanes value{}, slope{}, bend{}, z{};
  for (Index i = 0; i < run.size; i += kWidth) {
    const Lanes likelihood = likelihood_at(run, i, atom, z);
    const Lanes term = likelihood > 0 ? load(factor + i) * likelihood : Lanes{};
    const Lanes ratio = lesser(unit * load(run.precision + i), all(1e100));
    // A t error pulls less the further away it is.
    const Lanes fade = run.df < kNormalDf ? 1 / (run.df + z * z) : Lanes{};
    const Lanes pull = run.df < kNormalDf ? (run.df + 1) * fade : all(1);
    value += term;
    slope += term * pull * z * ratio;
    bend += term * pull * (z * z * (pull + 2 * fade) - 1) * ratio * ratio;
  }
  sums[0] += lane_sum(value);
  sums[1] += lane_sum(slope);
  sums[2] += lane_sum(bend);
}

}  // namespace EBKERNEL_LANES

}  // namespace ebkernel

#endif
