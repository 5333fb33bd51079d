// Score tests of many possible terms at once, from one pass over the sampled
// rows. The information is the scores' own outer product, so the tests hold
// even where the model that gave the scores is somewhat wrong.
#pragma once

#include "prior/regression/sampled_rows.h"

namespace ebkernel {

// Each gain is about the log likelihood that adding the terms would give.
// NOLINTNEXTLINE(bugprone-exception-escape): Armadillo's moves may throw
class ScoreScan {
 public:
  ScoreScan(const SampledRows& sample, const Model& model, Context& context);

  // Of the first term, of the first two, and so on.
  arma::vec gains(const std::vector<Term>& terms) const;

  // Sets the best cut for the step, away from the others, and returns its gain.
  double place_step(Term& step, const std::vector<double>& other_cuts) const;

  // Of a random effect of the factor.
  double gain_of_levels(Index predictor, const Factor& factor) const;

 private:
  const SampledRows& sample_;
  arma::mat scores_;  // a column for each row: its score in each predictor
  arma::mat fitted_;  // the same in the model's terms, whitened
  arma::vec total_;   // of those
};

}  // namespace ebkernel
