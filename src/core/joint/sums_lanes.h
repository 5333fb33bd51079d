// The code behind sums.h, which is compiled once for each width of Lanes.
#pragma once

#include "joint/mixture_lanes.h"
#include "joint/sums.h"

namespace ebkernel::joint {
inline namespace EBKERNEL_LANES {

inline arma::vec summed(LaneVector& values, Index size) {
  arma::vec sums(size);
  for (Index j = 0; j < size; ++j) sums[j] = lane_sum(values[j]);
  return sums;
}

// The symmetric matrix that has this lower triangle.
inline arma::mat summed(LaneMatrix& lower, Index size) {
  arma::mat sums(size, size);
  for (Index j = 0; j < size; ++j) {
    for (Index l = 0; l <= j; ++l) {
      sums.at(j, l) = sums.at(l, j) = lane_sum(lower[j][l]);
    }
  }
  return sums;
}

// The fields of PatternSums, lane by lane.
class PatternLaneSums {
 public:
  explicit PatternLaneSums(Index size)
      : size_(size),
        score_(size),
        squared_precision_(size),
        information_(size),
        scatter_(size),
        precision_(size) {}

  void add(Lanes weight, Lanes scale, LaneMatrix& precision,
           LaneVector& score) {
    const Lanes scaled = weight * scale;
    for (Index j = 0; j < size_; ++j) {
      score_[j] += weight * score[j];
      squared_precision_[j] +=
          scaled * scale * precision[j][j] * precision[j][j];

      const Lanes scaled_score = scaled * score[j];
      for (Index l = 0; l <= j; ++l) {
        information_[j][l] += weight * precision[j][l];
        precision_[j][l] += scaled * precision[j][l];
        scatter_[j][l] += scaled_score * score[l];
      }
    }
  }

  PatternSums total() {
    return {summed(score_, size_), summed(information_, size_),
            summed(scatter_, size_), summed(precision_, size_),
            summed(squared_precision_, size_)};
  }

 private:
  Index size_;
  LaneVector score_, squared_precision_;
  LaneMatrix information_, scatter_, precision_;
};

// The fields of Sums, lane by lane.
class EBKERNEL_ALIGNED LaneSums {
 public:
  LaneSums(const Candidate& candidate, bool learns_correlation)
      : candidate_(candidate),
        size_(candidate.conditions()),
        terms_(candidate.independent.sds.n_elem + 1),
        counts_(component_count(candidate)),
        term_counts_(size_ * terms_),
        centre_score_(size_),
        centre_information_(size_),
        score_(size_),
        correlation_score_(size_),
        correlation_information_(size_),
        precision_(size_),
        work_(size_),
        patterns_(candidate.patterns.size(), PatternLaneSums(size_)),
        learns_correlation_(learns_correlation) {}

  void add(CandidateLanes& lanes, Lanes weight) {
    log_likelihood_ += weight * lanes.log_density;
    for (Index c = 0; c < lanes.normals.size(); ++c) {
      lanes.probabilities[c] *= weight;
      counts_[c] += lanes.probabilities[c];
    }

    if (lanes.matters(kIndependentComponent)) add_independent(lanes);

    if (learns_correlation_ && lanes.matters(kNullComponent)) {
      lanes.normals[kNullComponent].invert(precision_, score_, work_);
      add_errors(lanes, kNullComponent, precision_, score_);
    }

    for (Index p = 0; p < patterns_.size(); ++p) {
      for (Index t = 0; t < kScales.size(); ++t) {
        const Index c = component_of(p, t);
        if (!lanes.matters(c)) continue;

        lanes.normals[c].invert(precision_, score_, work_);
        patterns_[p].add(lanes.probabilities[c], kScales[t] * lanes.rows.spread,
                         precision_, score_);
        if (learns_correlation_) add_errors(lanes, c, precision_, score_);
      }
    }
  }

  Sums total() {
    Sums sums;
    sums.log_likelihood = lane_sum(log_likelihood_);
    sums.counts = summed(counts_, component_count(candidate_));
    for (PatternLaneSums& each : patterns_) {
      sums.patterns.push_back(each.total());
    }

    sums.term_counts = summed(term_counts_, size_ * terms_);
    sums.term_counts.reshape(terms_, size_);
    sums.centre_score = summed(centre_score_, size_);
    sums.centre_information = summed(centre_information_, size_);
    sums.correlation_score = summed(correlation_score_, size_);
    sums.correlation_information = summed(correlation_information_, size_);
    return sums;
  }

 private:
  void add_independent(CandidateLanes& lanes) {
    IndependentLanes& independent = lanes.independent;
    for (Index j = 0; j < size_; ++j) {
      const Lanes weight = lanes.rows.if_observed(
          j, lanes.probabilities[kIndependentComponent], 0);

      Lanes information{};
      for (Index t = 0; t < terms_; ++t) {
        const Lanes count = weight * independent.probability(j, t);
        term_counts_[j * terms_ + t] += count;
        if (t > 0) information += count * independent.term_precision(j, t);
      }

      const double centre = candidate_.independent.centres[j];
      centre_score_[j] += information * (independent.cavity_means[j] - centre);
      centre_information_[j] += information;
    }

    if (learns_correlation_) {
      independent.allow_for_wide_posteriors(lanes.rows);
      add_errors(lanes, kIndependentComponent, independent.precision,
                 independent.score);
    }
  }

  void add_errors(CandidateLanes& lanes, Index component, LaneMatrix& precision,
                  LaneVector& score) {
    for (Index j = 0; j < size_; ++j) {
      const Lanes row_weight = lanes.probabilities[component] * lanes.rows.s[j];
      for (Index l = 0; l <= j; ++l) {
        const Lanes weight = row_weight * lanes.rows.s[l];
        correlation_information_[j][l] += weight * precision[j][l];
        correlation_score_[j][l] +=
            weight * (score[j] * score[l] - precision[j][l]);
      }
    }
  }

  Lanes log_likelihood_{};
  const Candidate& candidate_;
  Index size_, terms_;
  LaneVector counts_, term_counts_, centre_score_, centre_information_, score_;
  LaneMatrix correlation_score_, correlation_information_, precision_, work_;
  std::vector<PatternLaneSums> patterns_;
  bool learns_correlation_;
};

// One round of expectation propagation, from the sites `before` if there are
// any. The new sites go to `after`.
inline void advance_sites(CandidateLanes& lanes, Index first,
                          const BlockState& before, BlockState& after) {
  IndependentLanes& independent = lanes.independent;
  if (before.site_means.is_empty()) {
    independent.condition_separately(lanes.rows);
    independent.start_sites(lanes.rows);
  }
  for (Index j = 0; j < before.site_means.n_cols; ++j) {
    independent.site_means[j] = load(&before.site_means.at(first, j));
    independent.site_variances[j] = load(&before.site_variances.at(first, j));
  }

  independent.propagate(lanes.rows);

  for (Index j = 0; j < lanes.rows.size; ++j) {
    store(independent.site_means[j], &after.site_means.at(first, j));
    store(independent.site_variances[j], &after.site_variances.at(first, j));
  }
}

// The independent component takes the rows that suit no pattern. Those in a
// pattern count for less, since it may hold two groups.
inline Lanes unexplained_share(CandidateLanes& lanes) {
  constexpr double kShareInPattern = 0.25;
  const Lanes independent = lanes.probabilities[kIndependentComponent];
  const Lanes in_patterns =
      1 - independent - lanes.probabilities[kNullComponent];
  return independent + kShareInPattern * in_patterns;
}

// NOLINTNEXTLINE(misc-definitions-in-headers): one unit a width includes it
BlockPass sum_block(const Candidate& candidate, const RowBlock& block,
                    const BlockState& state, const PassOptions& options) {
  CandidateLanes lanes(candidate);
  LaneSums sums(candidate, options.learns_correlation);
  const bool needs_sites =
      lanes.has(kIndependentComponent) &&
      (options.learns_correlation || candidate.has_correlated_errors());
  const double log_outside_weight = std::log(options.outside_weight);

  BlockState after;
  after.log_density.set_size(block.x.n_rows);
  after.unexplained.set_size(block.x.n_rows);
  if (needs_sites) {
    after.site_means.set_size(block.x.n_rows, block.x.n_cols);
    after.site_variances.set_size(block.x.n_rows, block.x.n_cols);
  }

  for (Index first = 0; first < block.x.n_rows; first += kWidth) {
    lanes.rows.read(block, first, candidate);
    if (needs_sites) {
      advance_sites(lanes, first, state, after);
    } else if (lanes.has(kIndependentComponent)) {
      lanes.independent.condition_separately(lanes.rows);
    }

    if (options.outside_weight > 0) {
      lanes.weigh(log_outside_weight + load(&state.log_density[first]));
    } else {
      lanes.weigh();
    }

    store(lanes.log_density, &after.log_density[first]);
    store(unexplained_share(lanes), &after.unexplained[first]);
    sums.add(lanes, load(&block.weight[first]));
  }
  return {sums.total(), after};
}

}  // namespace EBKERNEL_LANES
}  // namespace ebkernel::joint
