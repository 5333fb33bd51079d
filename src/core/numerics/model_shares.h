// The weights of every model average.
#pragma once

#include <numeric>
#include <vector>

#include "base/numeric.h"

namespace ebkernel {

// The candidate models' shares of an average, from their scores. A share falls
// to zero continuously at `negligible` below the best score, so no prior jumps.
inline std::vector<double> model_shares(std::vector<double> scores,
                                        double negligible) {
  double best = -kInf;
  for (const double each : scores) best = std::max(best, each);

  for (double& each : scores) {
    each = std::fmax(std::exp(each - best) - std::exp(-negligible), 0.0);
  }

  const double total = std::accumulate(scores.begin(), scores.end(), kTiny);
  for (double& each : scores) each /= total;
  return scores;
}

}  // namespace ebkernel
