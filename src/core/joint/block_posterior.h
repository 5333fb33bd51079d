// The posterior of some consecutive rows, averaged over the candidates. Every
// summary and every draw comes from here.
#pragma once

#include "joint/cell.h"

// NOLINTBEGIN(bugprone-exception-escape): Armadillo's moves may throw
namespace ebkernel::joint {

// Few enough that a block's posteriors stay in the cache.
constexpr Index kRowsInPosteriorBlock = 128;

// Contrasts of true means that are in the conditions' units. Each has a unit of
// its own, so that no variance overflows.
struct ScaledContrasts {
  ScaledContrasts(const arma::mat& contrasts, const arma::vec& condition_units);

  arma::mat weights;
  arma::rowvec units;
};

class BlockPosterior {
 public:
  BlockPosterior(const Candidates& candidates, const Matrices& data,
                 Index begin, Index end, const arma::mat& contrasts);

  // Of the rows in the user's units, averaged over the candidates.
  double log_likelihood(const arma::vec& units) const;

  // Sets the `cell` to the posterior of one contrast in one row of the block.
  // Returns what CellPosterior::spread_zero() does.
  CellTerm build(Index row, Index contrast, CellPosterior& cell);

  const RowBlock rows;

  // For each candidate.
  std::vector<Conditional> given;
  std::vector<CellBuilder> builders;

 private:
  double hidden_in(Index row, Index contrast, double hidden) const;

  const Candidates& candidates_;
  const arma::mat& contrasts_;
};

}  // namespace ebkernel::joint
// NOLINTEND(bugprone-exception-escape)
