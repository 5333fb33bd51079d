// The code behind conditional.h, which is compiled once for each width of
// Lanes.
#pragma once

#include "joint/conditional.h"
#include "joint/mixture_lanes.h"

namespace ebkernel::joint {
inline namespace EBKERNEL_LANES {

// After this many rounds of expectation propagation, a further round moves a
// posterior mean by under a hundredth of its standard error.
constexpr int kPropagationRounds = 8;

// The normal posterior of a contrast c' mu, under the prior N(m, U).
//
// With the errors' covariance E and T = U + E, its mean is c' m + c' U T^-1
// (x - m). Its variance is usually written c' (U - U T^-1 U) c, which cancels
// in a precise cell. So the observed conditions take the equal form U T^-1 E.
class EBKERNEL_ALIGNED ContrastLanes {
 public:
  explicit ContrastLanes(Index conditions)
      : with_prior_(conditions), with_errors_(conditions) {}

  // U is the pattern's covariance times the `scale`.
  void condition(LaneRows& rows, NormalLanes& normal, const Pattern& pattern,
                 Lanes scale, const double* contrast) {
    for (Index j = 0; j < rows.size; ++j) {
      with_prior_[j] = with_errors_[j] = Lanes{};
    }

    mean = Lanes{};
    for (Index l = 0; l < rows.size; ++l) {
      if (contrast[l] == 0) continue;

      mean += contrast[l] * pattern.mean[l];
      const Lanes missing = rows.if_observed(l, Lanes{}, 1);
      for (Index j = 0; j < rows.size; ++j) {
        const Lanes prior = contrast[l] * pattern.covariance.at(j, l) * scale;
        with_prior_[j] += prior;
        with_errors_[j] += contrast[l] * rows.errors[l][j] - missing * prior;
      }
    }

    variance = Lanes{};
    for (Index l = 0; l < rows.size; ++l) {
      variance +=
          contrast[l] * rows.if_observed(l, Lanes{}, 1) * with_prior_[l];
    }

    normal.whiten(&with_prior_[0]);
    normal.whiten(&with_errors_[0]);
    mean += inner_product(&with_prior_[0], normal.whitened(), rows.size);
    variance += inner_product(&with_prior_[0], &with_errors_[0], rows.size);
  }

  Lanes mean{}, variance{};

 private:
  LaneVector with_prior_, with_errors_;
};

inline void condition_independent(CandidateLanes& lanes, bool correlated) {
  lanes.independent.condition_separately(lanes.rows);
  if (!correlated) return;

  lanes.independent.start_sites(lanes.rows);
  for (int round = 0; round < kPropagationRounds; ++round) {
    lanes.independent.propagate(lanes.rows);
  }
}

inline void store_weights(CandidateLanes& lanes, Index first,
                          Conditional& out) {
  store(lanes.log_density, &out.log_density[first]);
  store(lanes.rows.spread, &out.spread[first]);

  for (Index c = 0; c < lanes.normals.size(); ++c) {
    const Lanes probability = lanes.probabilities[c];
    store(probability > kNegligibleProbability ? probability : Lanes{},
          &out.probabilities.at(first, c));
  }

  for (Index j = 0; j < lanes.rows.size; ++j) {
    store(lanes.independent.cavity_means[j], &out.cavity_means.at(first, j));
    store(lanes.independent.cavity_variances[j],
          &out.cavity_variances.at(first, j));
  }
}

// NOLINTNEXTLINE(misc-definitions-in-headers): one unit a width includes it
Conditional condition_block(const Candidate& candidate, const RowBlock& block,
                            const arma::mat& contrasts) {
  const Index count = block.x.n_rows;
  const Index components = component_count(candidate);
  Conditional out;
  out.log_density.zeros(count);
  out.spread.zeros(count);
  out.probabilities.zeros(count, components);
  out.cavity_means.zeros(count, block.x.n_cols);
  out.cavity_variances.zeros(count, block.x.n_cols);
  out.means.assign(components,
                   arma::mat(count, contrasts.n_cols, arma::fill::zeros));
  out.variances = out.means;

  CandidateLanes lanes(candidate);
  ContrastLanes contrast(candidate.conditions());
  const bool correlated = candidate.has_correlated_errors();
  for (Index first = 0; first < count; first += kWidth) {
    lanes.rows.read(block, first, candidate);
    condition_independent(lanes, correlated);
    lanes.weigh();
    store_weights(lanes, first, out);

    for (Index p = 0; p < candidate.patterns.size(); ++p) {
      for (Index t = 0; t < kScales.size(); ++t) {
        const Index c = component_of(p, t);
        if (!lanes.matters(c)) continue;

        for (Index m = 0; m < contrasts.n_cols; ++m) {
          contrast.condition(
              lanes.rows, lanes.normals[c], candidate.patterns[p],
              kScales[t] * lanes.rows.spread, contrasts.colptr(m));
          store(contrast.mean, &out.means[c].at(first, m));
          store(contrast.variance, &out.variances[c].at(first, m));
        }
      }
    }
  }
  return out;
}

}  // namespace EBKERNEL_LANES
}  // namespace ebkernel::joint
