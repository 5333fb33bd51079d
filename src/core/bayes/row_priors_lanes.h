// Where the groups of a prior stand in kWidth rows. It is Prior::place() on
// Lanes, in the unit of a PreparedPrior.
#pragma once

#include "bayes/batch.h"
#include "numerics/lanes.h"

namespace ebkernel {

inline namespace EBKERNEL_LANES {

// A Placement in each lane.
struct EBKERNEL_ALIGNED LanePlacement {
  Lanes weight, location, scale, location_variance, extra_variance;

  EBKERNEL_INLINE Lanes mean_of(const PreparedPrior::Item& item) const {
    return location + scale * item.mean;
  }

  EBKERNEL_INLINE Lanes stretched(double variance) const {
    return scale * scale * variance + extra_variance;
  }
};

class EBKERNEL_ALIGNED RowPriors {
 public:
  explicit RowPriors(const BatchPlan& plan)
      : prior_(plan.prepared.prior),
        targets_(plan.targets),
        per_unit_(1 / plan.prepared.unit),
        placements_(plan.prepared.groups.size()),
        columns_(plan.targets.covariates.columns.size()) {
    for (LanePlacement& at : placements_) at = unmoved();
  }

  // One for each group.
  Index size() const { return placements_.size(); }
  const LanePlacement& operator[](Index group) const {
    return placements_[group];
  }

  // Places the prior of these rows, as if their standard errors were `s`.
  void place(const Index* rows, Lanes s) {
    if (!prior_.plain()) {
      read_features(rows, s);

      LanePlacement* out = placements_.data();
      for (const Candidate& candidate : prior_.candidates) {
        place_candidate(candidate, rows, out);
        out += candidate.groups.size();
      }
    }

    if (!targets_.baseline_sd) return;

    for (Index j = 0; j < kWidth; ++j) {
      placements_[0].location_variance[j] =
          square(targets_.baseline_sd[rows[j]] * per_unit_);
    }
  }

 private:
  static EBKERNEL_INLINE LanePlacement unmoved() {
    return {all(1), Lanes{}, all(1), Lanes{}, Lanes{}};
  }

  void read_features(const Index* rows, Lanes s) {
    if (!prior_.knots.empty()) {
      const Lanes log_s = logarithm(s / prior_.unit);
      for (Index j = 0; j < kWidth; ++j) {
        features_[j].set_s(prior_.knots, log_s[j]);
        log_s_[j] = features_[j].log_s;
      }
    }

    const Covariates& covariates = targets_.covariates;
    for (Index k = 0; k < covariates.columns.size(); ++k) {
      const Column& column = covariates.columns[k];
      Lanes values{};
      EBKERNEL_UNROLL
      for (Index j = 0; j < kWidth; ++j) values[j] = column.raw_at(rows[j]);
      values = (values - column.centre) / column.scale;
      columns_[k] = magnitude(values) < kInf ? values : Lanes{};
    }

    if (covariates.factors.empty()) return;

    for (Index j = 0; j < kWidth; ++j) {
      features_[j].set_levels(covariates, rows[j]);
    }
  }

  EBKERNEL_INLINE Lanes value_of(const Effect& effect) {
    Lanes sum = all(effect.intercept);
    if (!effect.curve.empty() || !effect.levels.empty()) {
      for (Index j = 0; j < kWidth; ++j) {
        sum[j] +=
            effect.curve_at(features_[j]) + effect.levels_at(features_[j]);
      }
    }

    for (Index k = 0; k < effect.cuts.size(); ++k) {
      sum += log_s_ > effect.cuts[k] ? all(effect.jumps[k]) : Lanes{};
    }

    for (Index k = 0; k < effect.slopes.size(); ++k) {
      sum += effect.slopes[k] * columns_[k];
    }
    return sum;
  }

  Lanes location_variance(const Candidate& candidate) {
    const Index size = candidate.centres.size();

    Lanes sum = value_of(candidate.location_variance);
    for (Index j = 0; j < size; ++j) {
      Lanes product{};
      for (Index k = 0; k < size; ++k) {
        product += candidate.covariance[j * size + k] *
                   (columns_[k] - candidate.centres[k]);
      }
      sum += product * (columns_[j] - candidate.centres[j]);
    }

    const Lanes sd = prior_.unit * root(greater(sum, Lanes{})) * per_unit_;
    return sd * sd;
  }

  void place_candidate(const Candidate& candidate, const Index* rows,
                       LanePlacement* out) {
    LanePlacement moved = unmoved();
    if (candidate.moves()) {
      moved.location =
          within(value_of(candidate.location), kLargest / 2) * per_unit_;
      moved.scale =
          exponential(within(value_of(candidate.log_scale), kMostLogScale));
      moved.location_variance = location_variance(candidate);
    }
    if (candidate.has_extra_spread()) {
      for (Index j = 0; j < kWidth; ++j) {
        features_[j].error = targets_.error_at(rows[j]);
        moved.extra_variance[j] =
            square(candidate.extra_sd(features_[j]) * per_unit_);
      }
    }

    // The weights are the softmax of the logits.
    const Index groups = candidate.groups.size();
    Lanes total{};
    for (Index k = 0; k < groups; ++k) {
      const Group& group = candidate.groups[k];
      out[k] = group.moves ? moved : unmoved();
      if (groups > 1) {
        out[k].weight = exponential(within(value_of(group.logit), kMostLogit));
      }
      total += out[k].weight;
    }

    const Lanes factor = candidate.share / total;
    for (Index k = 0; k < groups; ++k) out[k].weight *= factor;
  }

  Lanes log_s_{};
  const Prior& prior_;
  const Observations& targets_;
  double per_unit_;
  std::vector<LanePlacement> placements_;
  LaneVector columns_;
  std::array<Features, kWidth> features_;  // without their columns
};

}  // namespace EBKERNEL_LANES

}  // namespace ebkernel
