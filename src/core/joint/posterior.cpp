#include "joint/posterior.h"

#include <numeric>

#include "joint/block_posterior.h"

namespace ebkernel::joint {
namespace {

// Zero lies between the limits, so the point mass makes either claim wrong. The
// tails are summed directly, so that a small rate keeps its digits.
double false_sign_rate(const CellPosterior& cell, double lower, double upper) {
  const auto if_above = [&] { return cell.zero + cell.mass_below(upper); };
  const auto if_below = [&] { return cell.zero + cell.mass_above(lower); };

  // The claim on the side of the mean is the likelier if it beats a half.
  const bool is_above = cell.mean() > 0;
  const double first = is_above ? if_above() : if_below();
  if (first < 0.5) return first;
  return std::min({first, is_above ? if_below() : if_above(), 1.0});
}

// The cell is in multiples of `unit`, and goes to position `at` of the `cells`.
void write_cell(const CellPosterior& cell, double unit, Index at, Index cells,
                const CellOutputs& out) {
  if (out.mean) out.mean[at] = unit * cell.mean();
  if (out.sd) out.sd[at] = unit * cell.sd();
  if (out.lfdr) out.lfdr[at] = std::min(cell.zero, 1.0);

  const double lower = out.lower / unit;
  const double upper = out.upper / unit;
  if (out.lfsr) out.lfsr[at] = false_sign_rate(cell, lower, upper);

  if (out.between) {
    double mass = cell.mass_below(upper) - cell.mass_below(lower);
    if (lower < 0 && upper >= 0) mass += cell.zero;
    out.between[at] = std::clamp(mass, 0.0, 1.0);
  }

  for (Index q = 0; out.quantiles && q < out.probs.size(); ++q) {
    out.quantiles[at + q * cells] = unit * cell.quantile(out.probs[q]);
  }
}

}  // namespace

double summarise_cells(const Candidates& candidates, const Matrices& data,
                       const arma::mat& contrasts, const CellOutputs& outputs,
                       Context& context) {
  const ScaledContrasts scaled(contrasts, data.units);
  const Index cells = data.rows * contrasts.n_cols;

  std::vector<double> log_likelihoods(data.rows / kRowsInPosteriorBlock + 1);
  context.for_blocks(
      data.rows, kRowsInPosteriorBlock, [&](Index begin, Index end) {
        BlockPosterior block(candidates, data, begin, end, scaled.weights);
        log_likelihoods[begin / kRowsInPosteriorBlock] =
            block.log_likelihood(data.units);

        CellPosterior cell;
        for (Index m = 0; m < contrasts.n_cols; ++m) {
          for (Index i = begin; i < end; ++i) {
            block.build(i - begin, m, cell);
            write_cell(cell, scaled.units[m], i + m * data.rows, cells,
                       outputs);
          }
        }
      });
  return std::accumulate(log_likelihoods.begin(), log_likelihoods.end(), 0.0);
}

}  // namespace ebkernel::joint
