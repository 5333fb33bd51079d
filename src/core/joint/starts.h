// Starting values. They come from the sample alone, so a fit is the same on
// every run.
#pragma once

#include "joint/sums.h"

namespace ebkernel::joint {

// The null and the independent component, with no pattern. The widest normal
// term covers the `largest` absolute estimate, in the conditions' units.
Candidate first_candidate(const Sample& sample, double largest,
                          const arma::mat& error_correlation);

// One normal distribution for the bulk of the rows.
Pattern bulk_pattern(const Sample& sample);

// Patterns that might be added. Each `round` of the search gets other ones. The
// `states` are those of the present candidate.
std::vector<Pattern> trial_patterns(const Sample& sample,
                                    const std::vector<BlockState>& states,
                                    Index round);

// The correlation of the conditions' z-scores, which holds that of the true
// means and that of the errors.
arma::mat observed_correlation(const Sample& sample);

}  // namespace ebkernel::joint
