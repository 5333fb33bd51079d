// The search for patterns.
//
// It starts with no pattern, and adds one at a time while the penalised
// likelihood rises (Verbeek, Vlassis and Kroese, 2003). Unless the errors'
// correlation is given, it does so twice: with uncorrelated errors, and with a
// correlation that is learnt.
#pragma once

#include "joint/sums.h"

namespace ebkernel::joint {

// A candidate and what the sample says about it.
// NOLINTNEXTLINE(bugprone-exception-escape): Armadillo's moves may throw
struct Stage {
  Candidate candidate;
  Pass pass;
  double parameters = 0;
  double score = -kInf;  // the penalised log likelihood
};

// The best candidate with each number of patterns from each search, in falling
// order of score.
std::vector<Stage> search_patterns(const Sample& sample, const Candidate& first,
                                   bool may_learn_correlation,
                                   Context& context);

// Runs EM from `start`, with its errors' correlation held.
Stage refit_prior(const Sample& sample, const Candidate& start,
                  Context& context);

}  // namespace ebkernel::joint
