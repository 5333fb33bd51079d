// Summaries of the posterior of every contrast in every row.
#pragma once

#include <vector>

#include "joint/prior.h"
#include "joint/rows.h"

namespace ebkernel::joint {

// Each output is in the user's units, and holds rows by contrasts. One that is
// null is not computed.
struct CellOutputs {
  double* mean = nullptr;
  double* sd = nullptr;
  double* lfdr = nullptr;  // the probability of exactly zero

  // The probability that the likelier of two claims is wrong: that the value is
  // below `lower`, or that it is above `upper`.
  double* lfsr = nullptr;
  double* between = nullptr;  // P(lower < value <= upper)
  double lower = 0, upper = 0;

  double* quantiles = nullptr;  // rows by contrasts by probs
  std::vector<double> probs;
};

// `contrasts` has a row for each condition, and no column of zeros. Returns the
// log likelihood.
double summarise_cells(const Candidates& candidates, const Matrices& data,
                       const arma::mat& contrasts, const CellOutputs& outputs,
                       Context& context);

}  // namespace ebkernel::joint
