#include "joint/block_posterior.h"

#include <numeric>

#include "joint/conditional_lanes.h"

namespace ebkernel::joint {
namespace {

std::vector<Index> positions_between(Index begin, Index end) {
  std::vector<Index> positions(end - begin);
  std::iota(positions.begin(), positions.end(), begin);
  return positions;
}

}  // namespace

ScaledContrasts::ScaledContrasts(const arma::mat& contrasts,
                                 const arma::vec& condition_units)
    : weights(contrasts.each_col() % condition_units),
      units(arma::max(arma::abs(weights), 0)) {
  weights.each_row() /= units;
}

BlockPosterior::BlockPosterior(const Candidates& candidates,
                               const Matrices& data, Index begin, Index end,
                               const arma::mat& contrasts)
    : rows(data, positions_between(begin, end)),
      candidates_(candidates),
      contrasts_(contrasts) {
  for (const Candidate& candidate : candidates) {
    given.push_back(
        EBKERNEL_FASTEST(condition_block)(candidate, rows, contrasts));
    builders.emplace_back(candidate, contrasts);
  }
}

double BlockPosterior::log_likelihood(const arma::vec& units) const {
  double sum = 0;
  for (Index k = 0; k < given.size(); ++k) {
    sum += candidates_[k].share * arma::dot(given[k].log_density, rows.weight);
  }

  // Each observed cell brings the normal density's constant, and its unit.
  for (Index j = 0; j < units.n_elem; ++j) {
    const auto observed = static_cast<double>(arma::accu(rows.s.col(j) > 0));
    sum -= observed * (kLogRootTwoPi + std::log(units[j]));
  }
  return sum;
}

// The posterior variance of the contrast, if each condition has the hidden
// variance as its prior's.
double BlockPosterior::hidden_in(Index row, Index contrast,
                                 double hidden) const {
  double variance = 0;
  for (Index j = 0; j < contrasts_.n_rows; ++j) {
    const double weight = contrasts_.at(j, contrast);
    if (weight == 0) continue;

    const double s = rows.s.at(row, j);
    const double precision = s > 0 ? 1 / square(s) : 0;
    variance += square(weight) / (1 / hidden + precision);
  }
  return variance;
}

CellTerm BlockPosterior::build(Index row, Index contrast, CellPosterior& cell) {
  cell.clear();
  for (Index k = 0; k < given.size(); ++k) {
    builders[k].add(given[k], row, contrast, cell);
  }

  const double hidden = cell.hidden / (cell.zero + kTiny);
  return cell.spread_zero(hidden_in(row, contrast, hidden));
}

}  // namespace ebkernel::joint
