// Bayes's formula over a candidate's components, for a few rows side by side.
#pragma once

#include "joint/independent_lanes.h"

namespace ebkernel::joint {
inline namespace EBKERNEL_LANES {

// A component with a smaller posterior probability than this is passed over.
constexpr double kNegligibleProbability = 1e-9;

// NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): one for each block
class EBKERNEL_ALIGNED CandidateLanes {
 public:
  explicit CandidateLanes(const Candidate& candidate)
      : rows(candidate.conditions()),
        independent(candidate.independent, rows.size),
        normals(component_count(candidate), NormalLanes(rows.size)),
        probabilities(normals.size()),
        candidate_(candidate),
        log_weights_(normals.size()),
        zero_mean_(rows.size, arma::fill::zeros),
        zero_covariance_(rows.size, rows.size, arma::fill::zeros) {
    log_weights_[kNullComponent] = std::log(candidate.null_weight);
    log_weights_[kIndependentComponent] =
        std::log(candidate.independent.weight);
    for (Index p = 0; p < candidate.patterns.size(); ++p) {
      for (Index t = 0; t < kScales.size(); ++t) {
        log_weights_[component_of(p, t)] =
            std::log(candidate.patterns[p].weights[t]);
      }
    }
  }

  bool has(Index component) const { return log_weights_[component] > -kInf; }

  // Whether the component matters to any of the rows.
  EBKERNEL_INLINE bool matters(Index component) {
    return largest(probabilities[component]) > kNegligibleProbability;
  }

  // Sets the `normals`, the `probabilities` and the `log_density`. The caller
  // has read the `rows` and conditioned the `independent` component. `outside`
  // is the log of the weighted density of any components that the candidate
  // does not list.
  void weigh(Lanes outside = all(-kInf)) {
    if (has(kNullComponent)) {
      normals[kNullComponent].set_prior(rows, zero_mean_, zero_covariance_,
                                        Lanes{});
    }
    for (Index p = 0; p < candidate_.patterns.size(); ++p) {
      const Pattern& pattern = candidate_.patterns[p];
      for (Index t = 0; t < kScales.size(); ++t) {
        if (!has(component_of(p, t))) continue;
        normals[component_of(p, t)].set_prior(
            rows, pattern.mean, pattern.covariance, kScales[t] * rows.spread);
      }
    }

    Lanes highest = outside;
    for (Index c = 0; c < normals.size(); ++c) {
      const Lanes density = c == kIndependentComponent
                                ? independent.log_density
                                : normals[c].log_density();
      probabilities[c] = density + log_weights_[c];
      highest = greater(highest, probabilities[c]);
    }

    Lanes total = exponential(outside - highest);
    for (Index c = 0; c < normals.size(); ++c) {
      probabilities[c] = exponential(probabilities[c] - highest);
      total += probabilities[c];
    }

    const Lanes reciprocal = 1 / total;
    for (Index c = 0; c < normals.size(); ++c) probabilities[c] *= reciprocal;
    log_density = highest + logarithm(total);
  }

  Lanes log_density{};
  LaneRows rows;
  IndependentLanes independent;
  std::vector<NormalLanes> normals;  // for each component but that one
  LaneVector probabilities;          // of each component

 private:
  const Candidate& candidate_;
  std::vector<double> log_weights_;
  arma::vec zero_mean_;
  arma::mat zero_covariance_;
};

}  // namespace EBKERNEL_LANES
}  // namespace ebkernel::joint
