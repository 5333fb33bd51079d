#include "joint/posterior.h"

#include <numeric>

#include "joint/cell.h"
#include "joint/conditional_lanes.h"

namespace ebkernel::joint {
namespace {

// Few enough that a block's posteriors stay in the cache.
constexpr Index kRowsInPosteriorBlock = 128;

// The cell is in multiples of `unit`, and goes to position `at` of the `cells`.
void write_cell(const CellPosterior& cell, double unit, Index at, Index cells,
                const CellOutputs& out) {
  if (out.mean) out.mean[at] = unit * cell.mean();
  if (out.sd) out.sd[at] = unit * cell.sd();
  if (out.lfdr) out.lfdr[at] = std::min(cell.zero, 1.0);

  const double lower = out.lower / unit;
  const double upper = out.upper / unit;
  if (out.lfsr) {
    // The smaller tail is summed directly, so that it keeps its digits.
    const bool claims_above =
        lower == -kInf || (upper < kInf && cell.mean() > (lower + upper) / 2);
    const double likely = cell.zero + (claims_above ? cell.mass_below(upper)
                                                    : cell.mass_above(lower));
    double wrong = likely;
    if (likely > 0.5 && cell.zero < 1) {
      wrong =
          std::min(likely, cell.zero + (claims_above ? cell.mass_above(lower)
                                                     : cell.mass_below(upper)));
    }
    out.lfsr[at] = std::min(wrong, 1.0);
  }

  if (out.between) {
    double mass = cell.mass_below(upper) - cell.mass_below(lower);
    if (lower < 0 && upper >= 0) mass += cell.zero;
    out.between[at] = std::clamp(mass, 0.0, 1.0);
  }

  for (Index q = 0; out.quantiles && q < out.probs.size(); ++q) {
    out.quantiles[at + q * cells] = unit * cell.quantile(out.probs[q]);
  }
}

// What turns a density in the conditions' units into one in the user's.
double log_constant(const RowBlock& block, const arma::vec& units) {
  double sum = 0;
  for (Index j = 0; j < units.n_elem; ++j) {
    const auto observed = static_cast<double>(arma::accu(block.s.col(j) > 0));
    sum -= observed * (kLogRootTwoPi + std::log(units[j]));
  }
  return sum;
}

}  // namespace

double summarise_cells(const Candidates& candidates, const Matrices& data,
                       const arma::mat& contrasts, const CellOutputs& outputs,
                       Context& context) {
  // Each contrast gets a unit of its own, so that no variance overflows.
  arma::mat scaled = contrasts.each_col() % data.units;
  const arma::rowvec units = arma::max(arma::abs(scaled), 0);
  scaled.each_row() /= units;

  const Index cells = data.rows * contrasts.n_cols;
  std::vector<double> log_likelihoods(data.rows / kRowsInPosteriorBlock + 1);
  context.for_blocks(
      data.rows, kRowsInPosteriorBlock, [&](Index begin, Index end) {
        std::vector<Index> positions(end - begin);
        std::iota(positions.begin(), positions.end(), begin);
        const RowBlock block(data, positions);

        std::vector<Conditional> given;
        std::vector<CellBuilder> builders;
        double log_likelihood = log_constant(block, data.units);
        for (const Candidate& candidate : candidates) {
          given.push_back(
              EBKERNEL_FASTEST(condition_block)(candidate, block, scaled));
          builders.emplace_back(candidate, scaled);
          log_likelihood += candidate.share *
                            arma::dot(given.back().log_density, block.weight);
        }
        log_likelihoods[begin / kRowsInPosteriorBlock] = log_likelihood;

        CellPosterior cell;
        for (Index m = 0; m < contrasts.n_cols; ++m) {
          for (Index row = 0; row < block.count; ++row) {
            cell.clear();
            for (Index k = 0; k < given.size(); ++k) {
              builders[k].add(given[k], row, m, cell);
            }
            write_cell(cell, units[m], begin + row + m * data.rows, cells,
                       outputs);
          }
        }
      });
  return std::accumulate(log_likelihoods.begin(), log_likelihoods.end(), 0.0);
}

}  // namespace ebkernel::joint
