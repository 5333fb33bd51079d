// The E step: what one pass over the rows learns about a candidate.
//
// Under one normal component a row has the marginal covariance T, the precision
// W = inverse(T), and the score a = W (x - mean). The derivative of its log
// density is a for the mean, and (a a' - W) / 2 for T. The sums weight each row
// by the component's posterior probability.
#pragma once

#include "joint/prior.h"
#include "joint/rows.h"
#include "numerics/wide.h"

// NOLINTBEGIN(bugprone-exception-escape): Armadillo's moves may throw
namespace ebkernel::joint {

// Below, f is the multiple of the pattern's covariance that a row's prior has.
struct PatternSums {
  arma::vec score;              // a
  arma::mat information;        // W
  arma::mat scatter;            // f a a'
  arma::mat precision;          // f W
  arma::vec squared_precision;  // the squares of the diagonal of f W
};

struct Sums {
  void add(const Sums& other);

  double log_likelihood = 0;
  arma::vec counts;  // the expected number of rows in each component
  std::vector<PatternSums> patterns;

  // For the independent component: the expected counts behind its `shares`, and
  // the score and the information for its centres.
  arma::mat term_counts;
  arma::vec centre_score, centre_information;

  // If they were asked for, S (a a' - W) S and S W S over all the components.
  arma::mat correlation_score, correlation_information;
};

// What a pass leaves for the next, for each row of a block.
struct BlockState {
  arma::vec log_density;

  // How far the row calls for a new pattern: see unexplained_share().
  arma::vec unexplained;

  // Of independent_lanes.h. A pass makes one round, from the last pass's sites.
  arma::mat site_means, site_variances;
};

struct PassOptions {
  bool learns_correlation = false;

  // A new pattern is tried as a candidate of its own, beside the model whose
  // log densities are in the BlockState. That model then has this weight.
  double outside_weight = 0;
};

struct BlockPass {
  Sums sums;
  BlockState state;
};

EBKERNEL_BOTH_WIDTHS(BlockPass sum_block(const Candidate& candidate,
                                         const RowBlock& block,
                                         const BlockState& state,
                                         const PassOptions& options))

struct Pass {
  Sums sums;
  std::vector<BlockState> states;
};

// `states` may be empty, for the first pass.
Pass sum_sample(const Candidate& candidate, const Sample& sample,
                const std::vector<BlockState>& states,
                const PassOptions& options, Context& context);

}  // namespace ebkernel::joint
// NOLINTEND(bugprone-exception-escape)
