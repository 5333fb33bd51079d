// The code behind likelihood.h, which is compiled once for each width of Lanes.
#pragma once

#include "errors/count_lanes.h"
#include "prior/likelihood.h"

namespace ebkernel {

inline namespace EBKERNEL_LANES {

// The density of some rows under one normal part is exp(-exponent) * d[0], and
// d[j] stands in the same way for its derivative of order j in the part's mean.
// By the heat equation, d[2] is twice the derivative in the part's variance.
struct EBKERNEL_ALIGNED Convolved {
  Lanes exponent, d[5];
  Lanes precision;  // of the row about the mean, times d[0]
};

// For the points from `first` on, summed over the normal parts of their errors.
EBKERNEL_INLINE Convolved convolve(const PointBlocks& points, Index first,
                                   Lanes mean, Lanes variance) {
  const Lanes gap = load(&points.x[first]) - mean;
  const Index scales = points.scales_at(first);
  Convolved sums{};
  // The widest comes first, since it has the least exponent.
  for (Index k = scales; k-- > 0;) {
    const Index at = points.place_of(first) + k * PointBlocks::kSize;
    const Lanes precision = 1 / (variance + load(&points.variance[at]));
    const Lanes d1 = gap * precision;
    const Lanes d2 = d1 * d1 - precision;
    const Lanes d3 = d1 * (d2 - 2 * precision);
    Lanes value = load(&points.scale_weight[at]) * root(precision);
    if (k + 1 == scales) {
      sums.exponent = 0.5 * gap * d1;
    } else {
      value *= exponential(sums.exponent - 0.5 * gap * d1);
    }
    sums.d[0] += value;
    sums.d[1] += value * d1;
    sums.d[2] += value * d2;
    sums.d[3] += value * d3;
    sums.d[4] += value * (d1 * d3 - 3 * precision * d2);
    sums.precision += value * precision;
  }
  return sums;
}

// The same for counts. A derivative in the part's mean may be taken of the
// likelihood or of the part's density, and is more accurate for the wider.
class CountSums {
 public:
  CountSums(const PointBlocks& points, Index first, Lanes mean,
            Lanes variance) {
    const CountLanes counts(&points.counts[first]);
    const Lanes per_s =
        1 / root(load(&points.variance[points.place_of(first)]));
    const Lanes stretch = counts.error() * per_s;
    const Mode mode = counts.mode(stretch * (mean - load(&points.x[first])),
                                  stretch * stretch * variance, 0.1);
    precision_ = mode.narrowing > 2 ? 1 / mode.variance : Lanes{};
    // Nodes lie 1.15 sds apart, and close enough for the likelihood's own bend.
    const Lanes spacing = 1 / root(mode.narrowing / (1.3 * mode.variance) + 2);
    counts.integrate(mode, Lanes{}, mode.variance > 1e-90 ? spacing : Lanes{},
                     *this);
    const Lanes slope = sums.d[1] / sums.d[0];
    sums.precision =
        greater(slope * sums.d[1] - sums.d[2], Lanes{}) * stretch * stretch;
    sums.precision *= per_s;
    sums.exponent = -mode.height;
    Lanes factor = per_s;
    for (Lanes& sum : sums.d) {
      sum *= factor;
      factor *= stretch;
    }
  }

  EBKERNEL_INLINE void operator()(Lanes step, const Slopes& at, Lanes weight) {
    const auto sharp = (precision_ > 0) | (weight == 0);
    const Lanes a = sharp ? step * precision_ : at.first;
    const Lanes b = sharp ? -precision_ : at.second;
    const Lanes c = sharp ? Lanes{} : at.third, d = sharp ? Lanes{} : at.fourth;
    sums.d[0] += weight;
    sums.d[1] += weight * a;
    sums.d[2] += weight * (a * a + b);
    sums.d[3] += weight * (a * (a * a + 3 * b) + c);
    sums.d[4] += weight * (a * (a * (a * a + 6 * b) + 4 * c) + 3 * b * b + d);
  }

  Convolved sums{};

 private:
  Lanes precision_;  // of the part, where the likelihood is the narrower
};

class LaneVector {
 public:
  explicit LaneVector(Index size) : cells_(size) {}
  EBKERNEL_INLINE Lanes& operator[](Index k) { return cells_[k].lanes; }

 private:
  struct EBKERNEL_ALIGNED Cell {
    Lanes lanes;
  };
  std::vector<Cell> cells_;
};

// The log density of several consecutive rows. Its score in predictor a is
// slope[a] - expected[a], and minus its second derivative in a and b <= a is
// slope[a] * slope[b] - second(a, b).
class RowLanes {
 public:
  RowLanes(const FitRows& rows, const Model& model)
      : features(model.terms.size()),
        slope(model.fixed.size()),
        expected(model.fixed.size()),
        rows_(rows),
        model_(model),
        size_(model.fixed.size()),
        second_(size_ * size_),
        values_(size_),
        parts_(model.parts()) {
    for (Index a = 0; a < size_; ++a) {
      values_[a] = all(model.constant(a));
      if (model.varies(a)) varying_.emplace_back(a, model.constant(a));
      odds_vary_ = odds_vary_ || (is_odds(a) && model.varies(a));
    }
    for (Index p = 0; p < model.terms.size(); ++p) features[p] = all(1);
    set_scale();
    set_weights();
  }

  Lanes& second(Index a, Index b) { return second_[a * size_ + b]; }

  // `nudge` is added to the location.
  void fit(Index first, Lanes nudge) {
    read(first);
    Lanes nearest = all(kInf);
    for (Index k = 0; k < parts_.size(); ++k) {
      const Lanes sd = scale_ * values_[sd_of(k)];
      const Lanes mean = mean_of_part(k, nudge);
      parts_[k] = rows_.points.counts.empty()
                      ? convolve(rows_.points, first, mean, sd * sd)
                      : CountSums(rows_.points, first, mean, sd * sd).sums;
      nearest = lesser(nearest, parts_[k].exponent);
    }
    Lanes density = all(1e-300);
    for (Index k = 0; k < parts_.size(); ++k) {
      // From here on it holds the factor of the part's sums.
      parts_[k].exponent =
          expected[odds_of(k)] * exponential(nearest - parts_[k].exponent);
      density += parts_[k].exponent * parts_[k].d[0];
    }
    log_density = logarithm(density) - nearest;
    inverse_ = 1 / density;
    slope[kLocation] = slope[kLogScale] = second(kLocation, kLocation) =
        second(kLogScale, kLocation) = second(kLogScale, kLogScale) = Lanes{};
    for (Index k = 0; k < parts_.size(); ++k) differentiate(k);
  }

  void describe(Index first, Index predictor, RowFit* out) {
    Lanes moving{}, shift{}, by_x{}, complete{};
    Lanes by_log_error = all(-1);
    for (Index k = 0; k < parts_.size(); ++k) {
      const Convolved& part = parts_[k];
      const Lanes factor = part.exponent * inverse_;
      const Lanes variance =
          scale_ * scale_ * values_[sd_of(k)] * values_[sd_of(k)];
      // A density keeps its form when x, the prior and the error all stretch.
      by_x -= factor * part.d[1];
      by_log_error +=
          factor * ((load(&rows_.points.x[first]) - mean_of_part(k, Lanes{})) *
                        part.d[1] -
                    variance * part.d[2]);
      if (k == model_.spike) continue;
      const Lanes mean = scale_ * values_[mean_of(k)];
      const Lanes share = variance * part.precision / (part.d[0] + 1e-300);
      moving += expected[odds_of(k)];
      shift += expected[odds_of(k)] * mean;
      complete += factor * part.precision *
                  (predictor == kLocation ? all(1)
                                          : mean * mean + 2 * variance * share);
    }
    if (is_odds(predictor))
      complete = expected[predictor] * (1 - expected[predictor]);
    const Lanes curvature =
        slope[predictor] * slope[predictor] - second(predictor, predictor);
    for (Index j = 0; j < kWidth; ++j) {
      out[j] = {
          log_density[j], scale_[j],       shift[j] / moving[j], {},         {},
          by_x[j],        by_log_error[j], curvature[j],         complete[j]};
      for (Index a = 0; a < size_; ++a)
        out[j].score[a] = slope[a][j] - expected[a][j];
      for (Index k = 0; k < parts_.size(); ++k)
        out[j].chance[k] = slope[odds_of(k)][j];
    }
  }

  Lanes log_density{};
  LaneVector features;  // of each term
  LaneVector slope, expected;

 private:
  // The scale and the odds stay within the exponentials of these.
  static constexpr double kMostLogScale = 30, kMostLogOdds = 100;

  // Lanes past the last row repeat it, and have no weight.
  void read(Index first) {
    if (varying_.empty()) return;
    for (const auto& [a, constant] : varying_) values_[a] = all(constant);
    const auto row = [&](Index j) {
      return std::min(first + j, rows_.size() - 1);
    };
    for (Index p = 0; p < model_.terms.size(); ++p) {
      const Term& term = model_.terms[p];
      if (term.basis == Basis::kOne) continue;
      if (term.basis != Basis::kStep && first + kWidth <= rows_.size()) {
        features[p] = load(&(term.basis == Basis::kSmooth
                                 ? rows_.smooths
                                 : rows_.columns)[term.index][first]);
      } else {
        for (Index j = 0; j < kWidth; ++j)
          features[p][j] = rows_.feature(term, row(j));
      }
      values_[term.predictor] += term.value * features[p];
    }
    for (const RandomTerm& term : model_.random) {
      for (Index j = 0; j < kWidth; ++j)
        values_[term.predictor][j] +=
            term.effects[rows_.factors[term.factor].level_of(row(j))];
    }
    set_scale();
    if (odds_vary_) set_weights();
  }

  void set_scale() {
    scale_ = exponential(within(values_[kLogScale], kMostLogScale));
  }

  // The weights are the expected slopes in the odds.
  void set_weights() {
    Lanes total{};
    for (Index a = odds_of(0); a < size_; a += 3)
      total += expected[a] = exponential(within(values_[a], kMostLogOdds));
    total = 1 / total;
    for (Index a = odds_of(0); a < size_; a += 3) {
      expected[a] *= total;
      for (Index b = odds_of(0); b < a; b += 3)
        second(a, b) = expected[a] * expected[b];
    }
  }

  EBKERNEL_INLINE Lanes mean_of_part(Index k, Lanes nudge) {
    const Lanes own = values_[mean_of(k)];
    return k == model_.spike ? own : values_[kLocation] + nudge + scale_ * own;
  }

  // One part's derivatives of the density, over the density. In the names, m is
  // the part's mean and t its sd.
  EBKERNEL_INLINE void differentiate(Index k) {
    const Convolved& part = parts_[k];
    const Index odds = odds_of(k), mean = mean_of(k), sd = sd_of(k);
    const Lanes factor = part.exponent * inverse_;
    const Lanes scale = k == model_.spike ? all(1) : scale_;
    const Lanes shift = scale * values_[mean];
    const Lanes width = scale * values_[sd];
    const Lanes m = factor * part.d[1], mm = factor * part.d[2];
    const Lanes t = width * mm, mt = width * factor * part.d[3];
    const Lanes tt = mm + width * width * factor * part.d[4];
    slope[odds] = factor * part.d[0];
    second(odds, odds) = slope[odds] - expected[odds] * (1 - expected[odds]);
    slope[mean] = second(mean, odds) = scale * m;
    slope[sd] = second(sd, odds) = scale * t;
    second(mean, mean) = scale * scale * mm;
    second(sd, mean) = scale * scale * mt;
    second(sd, sd) = scale * scale * tt;
    if (k == model_.spike) return;
    slope[kLocation] += second(odds, kLocation) = m;
    second(kLocation, kLocation) += mm;
    second(mean, kLocation) = scale * mm;
    second(sd, kLocation) = scale * mt;
    // The log scale stretches both the shift and the width.
    const Lanes with_m = shift * mm + width * mt;
    const Lanes with_t = shift * mt + width * tt;
    slope[kLogScale] += second(odds, kLogScale) = shift * m + width * t;
    second(kLogScale, kLocation) += with_m;
    second(kLogScale, kLogScale) += shift * (m + with_m) + width * (t + with_t);
    second(mean, kLogScale) = scale * (m + with_m);
    second(sd, kLogScale) = scale * (t + with_t);
  }

  Lanes scale_{}, inverse_{};
  const FitRows& rows_;
  const Model& model_;
  Index size_;
  LaneVector second_, values_;
  std::vector<Convolved> parts_;
  std::vector<std::pair<Index, double>> varying_;  // each with its constant
  bool odds_vary_ = false;
};

void visit_rows(const FitRows& rows, const Model& model, Index predictor,
                Index begin, Index end, const RowVisitor& visit) {
  RowLanes lanes(rows, model);
  std::array<RowFit, kWidth> fits;  // NOLINT: set before they are read
  for (Index first = begin; first < end; first += kWidth) {
    lanes.fit(first, Lanes{});
    lanes.describe(first, predictor, fits.data());
    for (Index j = 0; j < kWidth && first + j < end; ++j)
      visit(first + j, fits[j]);
  }
}

Objective sum_rows(const FitRows& rows, const Model& model,
                   const double* location_sd, Index begin, Index end) {
  const Index size = model.terms.size();
  RowLanes lanes(rows, model);
  std::vector<Index> predictors;
  for (const Term& term : model.terms) predictors.push_back(term.predictor);
  // For each term, its products with those up to it and then its gradient.
  LaneVector sums(size * (size + 3) / 2), products(size);
  Lanes total{};
  // Two points, one sd to each side, stand for an uncertain location.
  const int sides = location_sd ? 2 : 1;
  for (int side = 0; side < sides; ++side) {
    for (Index first = begin; first < end; first += kWidth) {
      Lanes nudge{};
      for (Index j = 0; location_sd && j < kWidth && first + j < end; ++j)
        nudge[j] = (2 * side - 1) * location_sd[first + j];
      lanes.fit(first, nudge);
      const Lanes weight = load(&rows.points.weight[first]) * (1.0 / sides);
      total += weight * lanes.log_density;
      for (Index p = 0, at = 0, ready = 0; p < size; ++p) {
        // A run of terms in one predictor shares its products.
        const Index a = predictors[p];
        const Lanes slope = lanes.slope[a];
        if (p > 0 && a != predictors[p - 1]) ready = 0;
        for (; ready <= p; ++ready) {
          const Index b = predictors[ready];
          products[ready] = lanes.features[ready] *
                            (slope * lanes.slope[b] - lanes.second(a, b));
        }
        const Lanes scaled = weight * lanes.features[p];
        for (Index q = 0; q <= p; ++q) sums[at++] += scaled * products[q];
        sums[at++] += scaled * (slope - lanes.expected[a]);
      }
    }
  }
  Objective out(size);
  out.value = lane_sum(total);
  for (Index p = 0, at = 0; p < size; ++p) {
    for (Index q = 0; q <= p; ++q)
      out.information.at(q, p) = lane_sum(sums[at++]);
    out.gradient[p] = lane_sum(sums[at++]);
  }
  return out;
}

}  // namespace EBKERNEL_LANES

}  // namespace ebkernel
