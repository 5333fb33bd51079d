// The log density of kWidth consecutive rows under a Model, with its first two
// derivatives in every predictor.
#pragma once

#include "likelihood/marginal_lanes.h"
#include "prior/objective.h"

namespace ebkernel {

inline namespace EBKERNEL_LANES {

// The score in predictor a is slope[a] - expected[a]. Minus the second
// derivative in a and in b <= a is slope[a] * slope[b] - second(a, b).
class EBKERNEL_ALIGNED MixtureLanes {
 public:
  MixtureLanes(const FitRows& rows, const Model& model)
      : features(model.terms.size()),
        slope(model.fixed.size()),
        expected(model.fixed.size()),
        rows_(rows),
        model_(model),
        predictors_(model.fixed.size()),
        set_marginals_(marginals_for(rows.points.likelihood)),
        second_(predictors_ * predictors_),
        values_(predictors_),
        factors_(model.size()),
        marginals_(model.size()) {
    for (Index a = 0; a < predictors_; ++a) {
      values_[a] = all(model.constant(a));
      if (!model.varies(a)) continue;

      varying_.emplace_back(a, model.constant(a));
      if (is_odds(a)) odds_vary_ = true;
      if (a == kLogScale) scale_varies_ = true;
    }

    for (Index p = 0; p < model.terms.size(); ++p) features[p] = all(1);
    set_scale();
    set_weights();
  }

  Lanes& second(Index a, Index b) { return second_[a * predictors_ + b]; }

  // Works out the rows from `first` on. `nudge` is added to the location.
  void fit(Index first, Lanes nudge) {
    read(first);

    const Index size = marginals_.size();
    for (Index k = 0; k < size; ++k) {
      const Lanes sd = scale_ * values_[sd_of(k)];
      marginals_[k].mean = mean_of_component(k, nudge);
      marginals_[k].variance = sd * sd;
    }

    set_marginals_(rows_.points, first, size, marginals_.data());

    // Dividing by the largest exponential prevents underflow.
    Lanes least = all(kInf);
    for (Index k = 0; k < size; ++k) {
      least = lesser(least, marginals_[k].exponent);
    }

    Lanes density = all(kTiny);
    for (Index k = 0; k < size; ++k) {
      factors_[k] =
          expected[odds_of(k)] * exponential(least - marginals_[k].exponent);
      density += factors_[k] * marginals_[k].d[0];
    }

    log_density = logarithm(density) - least;

    slope[kLocation] = slope[kLogScale] = Lanes{};
    second(kLocation, kLocation) = Lanes{};
    second(kLogScale, kLocation) = second(kLogScale, kLogScale) = Lanes{};
    const Lanes inverse = 1 / density;
    for (Index k = 0; k < size; ++k) {
      factors_[k] *= inverse;
      differentiate(k);
    }
  }

  // After fit(), for a model that is short enough for a RowFit.
  void describe(Index first, Index predictor, RowFit* out) {
    const Lanes x = load(&rows_.points.x[first]);
    Lanes by_x{};
    Lanes by_log_error = all(-1);
    Lanes moving_weight{}, shift{};
    for (Index k = 0; k < marginals_.size(); ++k) {
      // A density keeps its form when x, the prior and the error all stretch.
      const Marginal& marginal = marginals_[k];
      by_x -= factors_[k] * marginal.d[1];
      by_log_error += factors_[k] * ((x - marginal.mean) * marginal.d[1] -
                                     marginal.variance * marginal.d[2]);
      if (k == model_.spike) continue;

      moving_weight += expected[odds_of(k)];
      shift += expected[odds_of(k)] * (scale_ * values_[mean_of(k)]);
    }

    const Lanes complete = complete_information(predictor);
    const Lanes curvature =
        slope[predictor] * slope[predictor] - second(predictor, predictor);
    for (Index j = 0; j < kWidth; ++j) {
      RowFit& row = out[j];
      row.log_density = log_density[j];
      row.scale = scale_[j];
      row.shift = shift[j] / moving_weight[j];
      row.by_x = by_x[j];
      row.by_log_error = by_log_error[j];
      row.curvature = curvature[j];
      row.complete = complete[j];

      for (Index a = 0; a < predictors_; ++a) {
        row.score[a] = slope[a][j] - expected[a][j];
      }
      for (Index k = 0; k < marginals_.size(); ++k) {
        row.chance[k] = slope[odds_of(k)][j];
      }
    }
  }

  Lanes log_density{};
  LaneVector features;  // of each term
  LaneVector slope, expected;

 private:
  // The log scale and the log odds stay within these.
  static constexpr double kLargestLogScale = 30, kLargestLogOdds = 100;

  // Sets the varying predictors. Lanes past the last row repeat it, and have no
  // weight.
  void read(Index first) {
    if (varying_.empty()) return;
    for (const auto& [a, constant] : varying_) values_[a] = all(constant);

    const Index last = rows_.size() - 1;
    for (Index p = 0; p < model_.terms.size(); ++p) {
      const Term& term = model_.terms[p];
      if (!term.varies()) continue;

      if (term.basis != Basis::kStep && first + kWidth <= rows_.size()) {
        features[p] = load(&rows_.column_of(term)[first]);
      } else {
        for (Index j = 0; j < kWidth; ++j) {
          features[p][j] = rows_.feature(term, std::min(first + j, last));
        }
      }
      values_[term.predictor] += term.value * features[p];
    }

    for (const RandomTerm& term : model_.random) {
      const Factor& factor = rows_.factors[term.factor];
      for (Index j = 0; j < kWidth; ++j) {
        values_[term.predictor][j] +=
            term.effects[factor.level_of(std::min(first + j, last))];
      }
    }

    if (scale_varies_) set_scale();
    if (odds_vary_) set_weights();
  }

  void set_scale() {
    scale_ = exponential(within(values_[kLogScale], kLargestLogScale));
  }

  // The weights are the expected slopes in the log odds.
  void set_weights() {
    Lanes total{};
    for (Index k = 0; k < marginals_.size(); ++k) {
      const Index a = odds_of(k);
      expected[a] = exponential(within(values_[a], kLargestLogOdds));
      total += expected[a];
    }

    const Lanes inverse = 1 / total;
    for (Index k = 0; k < marginals_.size(); ++k) {
      const Index a = odds_of(k);
      expected[a] *= inverse;
      for (Index j = 0; j < k; ++j) {
        second(a, odds_of(j)) = expected[a] * expected[odds_of(j)];
      }
    }
  }

  EBKERNEL_INLINE Lanes mean_of_component(Index k, Lanes nudge) {
    const Lanes own = values_[mean_of(k)];
    return k == model_.spike ? own : values_[kLocation] + nudge + scale_ * own;
  }

  // The information about a predictor if each row's component were known.
  Lanes complete_information(Index predictor) {
    if (is_odds(predictor)) {
      return expected[predictor] * (1 - expected[predictor]);
    }

    Lanes sum{};
    for (Index k = 0; k < marginals_.size(); ++k) {
      if (k == model_.spike) continue;

      const Marginal& marginal = marginals_[k];
      Lanes information = factors_[k] * marginal.precision;
      if (predictor != kLocation) {
        const Lanes mean = scale_ * values_[mean_of(k)];
        const Lanes signal_share =
            marginal.variance * marginal.precision / (marginal.d[0] + kTiny);
        information *= mean * mean + 2 * marginal.variance * signal_share;
      }
      sum += information;
    }
    return sum;
  }

  // One component's derivatives of the density, over the density. In the names,
  // m is the component's mean and t its sd.
  EBKERNEL_INLINE void differentiate(Index k) {
    const Marginal& marginal = marginals_[k];
    const Index odds = odds_of(k), mean = mean_of(k), sd = sd_of(k);
    const Lanes factor = factors_[k];
    const Lanes scale = k == model_.spike ? all(1) : scale_;
    const Lanes shift = scale * values_[mean];
    const Lanes width = scale * values_[sd];

    const Lanes m = factor * marginal.d[1];
    const Lanes mm = factor * marginal.d[2];
    const Lanes t = width * mm;
    const Lanes mt = width * factor * marginal.d[3];
    const Lanes tt = mm + width * width * factor * marginal.d[4];

    // The component's own three predictors.
    slope[odds] = factor * marginal.d[0];
    second(odds, odds) = slope[odds] - expected[odds] * (1 - expected[odds]);
    slope[mean] = second(mean, odds) = scale * m;
    slope[sd] = second(sd, odds) = scale * t;
    second(mean, mean) = scale * scale * mm;
    second(sd, mean) = scale * scale * mt;
    second(sd, sd) = scale * scale * tt;
    if (k == model_.spike) return;

    // The location adds to the mean.
    slope[kLocation] += m;
    second(odds, kLocation) = m;
    second(kLocation, kLocation) += mm;
    second(mean, kLocation) = scale * mm;
    second(sd, kLocation) = scale * mt;

    // The log scale stretches both the shift and the width.
    const Lanes stretch = shift * m + width * t;
    const Lanes with_m = shift * mm + width * mt;
    const Lanes with_t = shift * mt + width * tt;
    slope[kLogScale] += stretch;
    second(odds, kLogScale) = stretch;
    second(kLogScale, kLocation) += with_m;
    second(kLogScale, kLogScale) += shift * (m + with_m) + width * (t + with_t);
    second(mean, kLogScale) = scale * (m + with_m);
    second(sd, kLogScale) = scale * (t + with_t);
  }

  Lanes scale_{};
  const FitRows& rows_;
  const Model& model_;
  Index predictors_;
  SetMarginals set_marginals_;
  LaneVector second_, values_;
  // What turns each component's Marginal into its share of the density.
  LaneVector factors_;
  std::vector<Marginal> marginals_;
  std::vector<std::pair<Index, double>> varying_;  // each with its constant
  bool odds_vary_ = false;
  bool scale_varies_ = false;
};

}  // namespace EBKERNEL_LANES

}  // namespace ebkernel
