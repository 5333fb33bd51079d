// The code behind row_fits.h, which is compiled once for each width of Lanes.
#ifndef EBKERNEL_CORE_PRIOR_REGRESSION_ROW_FITS_LANES_H
#define EBKERNEL_CORE_PRIOR_REGRESSION_ROW_FITS_LANES_H

#include "numerics/lanes.h"
#include "prior/regression/row_fits.h"

namespace ebkernel {

inline namespace EBKERNEL_LANES {

// Several consecutive sampled rows. Lanes past `end` repeat the last, with no
// weight.
class RowLanes {
 public:
  RowLanes(const SampledRows& sample, const WorkingModel& model)
      : features(model.terms.size() * kWidth), sample_(sample), model_(model) {}

  void fit(Index first, Index end, const double* uncertainty) {
    read(first, end, uncertainty);
    weigh_parts();
    EBKERNEL_UNROLL
    for (Index a = 0; a < kPredictors; ++a) {
      score[a] = Lanes{};
      EBKERNEL_UNROLL
      for (Index b = a; b < kPredictors; ++b) curvature[a][b] = Lanes{};
    }
    complete[kLocation] = complete[kLogScale] = Lanes{};
    differentiate(1, kFirstMean, kFirstSd);
    if (model_.second) differentiate(2, kSecondMean, kSecondSd);
    take_logarithm();
  }

  RowFit lane(Index j) const {
    RowFit one{log_density[j],
               scale_[j],
               scale_[j] * values_[kSecondMean][j] * prior_[2][j] /
                   (prior_[1][j] + prior_[2][j]),
               {posterior_[0][j], posterior_[1][j], posterior_[2][j]},
               {},
               {},
               {}};
    for (Index c = 0; c < kPredictors; ++c) one.score[c] = score[c][j];
    for (Index c = 0; c < kVaryingPredictors; ++c) {
      one.curvature[c] = curvature[c][c][j];
      one.complete[c] = complete[c][j];
    }
    return one;
  }

  Lanes weight, log_density;
  Lanes score[kPredictors];
  Lanes curvature[kPredictors]
                 [kPredictors];  // minus the Hessian; upper triangle
  Lanes complete[kVaryingPredictors];
  std::vector<double> features;  // of each term

 private:
  // A part's density, summed over the scales of the error, and its derivatives:
  // m in the mean, and v in half of the variance.
  struct Part {
    Lanes gap, variance, uncertainty;
    Lanes value, m, v, mm, mv, vv, precision;
  };

  // Of one column, with its last value in the lanes past its end.
  static Lanes lanes_of(const std::vector<double>& column, Index first) {
    if (first + kWidth <= column.size()) return load(&column[first]);
    Lanes values{};
    for (Index j = 0; j < kWidth; ++j)
      values[j] = column[std::min(first + j, column.size() - 1)];
    return values;
  }

  // As WorkingModel::feature().
  Lanes feature_of(const Term& term, Index first) const {
    switch (term.basis) {
      case Basis::kOne:
        return all(1);
      case Basis::kSmooth:
        return lanes_of(sample_.smooths[term.index], first);
      case Basis::kStep:
        return lanes_of(sample_.log_s, first) > model_.cuts[term.index]
                   ? all(0.5)
                   : all(-0.5);
      default:
        return lanes_of(sample_.columns[term.index], first);
    }
  }

  void read(Index first, Index end, const double* uncertainty) {
    EBKERNEL_UNROLL
    for (Lanes& value : values_) value = Lanes{};
    values_[kLocation] += model_.origin;
    const PointBlocks& errors = sample_.errors;
    weight = load(&errors.weight[first]);
    x_ = load(&errors.x[first]);
    scales_ = errors.scales_at(first);
    variances_ = &errors.variance[errors.place_of(first)];
    scale_weights_ = &errors.scale_weight[errors.place_of(first)];
    uncertainty_ = Lanes{};
    for (Index j = 0; j < kWidth && (uncertainty || !model_.random.empty());
         ++j) {
      const Index i = std::min(first + j, end - 1);
      if (uncertainty) uncertainty_[j] = uncertainty[i];
      for (const RandomTerm& term : model_.random)
        values_[term.predictor][j] +=
            term.effects[sample_.covariates.factors[term.factor].level_of(i)];
    }
    for (Index p = 0; p < model_.terms.size(); ++p) {
      const Term& term = model_.terms[p];
      const Lanes feature = feature_of(term, first);
      store(feature, &features[p * kWidth]);
      values_[term.predictor] += term.value * feature;
    }
  }

  void weigh_parts() {
    const Coordinates& coordinates = sample_.coordinates;
    scale_ = exponential(within(values_[kLogScale], 30));
    prior_[0] =
        model_.spike ? exponential(within(values_[kSpikeShare], 50)) : Lanes{};
    prior_[2] = model_.second ? exponential(within(values_[kSecondShare], 50))
                              : Lanes{};
    prior_[1] = 1 / (prior_[0] + 1 + prior_[2]);
    prior_[0] *= prior_[1];
    prior_[2] *= prior_[1];
    const Index begin = model_.spike ? 0 : 1;
    const Index end = model_.second ? 3 : 2;
    Lanes nearest = all(kInf);
    for (Index j = begin; j < end; ++j) {
      Part& part = parts_[j];
      const Lanes sd =
          j == 0 ? Lanes{} : scale_ * values_[j == 1 ? kFirstSd : kSecondSd];
      part.gap = j == 0
                     ? x_ - coordinates.zero
                     : x_ - values_[kLocation] -
                           scale_ * values_[j == 1 ? kFirstMean : kSecondMean];
      part.variance = sd * sd;
      part.uncertainty = j == 0 ? Lanes{} : uncertainty_;
      nearest = lesser(
          nearest,
          (part.gap * part.gap + part.uncertainty) /
              (2 * (part.variance +
                    load(variances_ + (scales_ - 1) * PointBlocks::kSize))));
    }
    Lanes density = all(1e-300);
    for (Index j = begin; j < end; ++j) {
      sum_scales(parts_[j], nearest);
      density += prior_[j] * parts_[j].value;
    }
    log_density = logarithm(density) - nearest;
    inverse_ = 1 / density;
    for (Index j = 0; j < 3; ++j)
      posterior_[j] = j >= begin && j < end
                          ? prior_[j] * parts_[j].value * inverse_
                          : Lanes{};
  }

  void sum_scales(Part& part, Lanes nearest) const {
    // Local sums stay in registers.
    Part sums{part.gap, part.variance, part.uncertainty, {}, {}, {}, {}, {}, {},
              {}};
    for (Index k = 0; k < scales_; ++k) {
      const Lanes precision =
          1 / (part.variance + load(variances_ + k * PointBlocks::kSize));
      const Lanes height =
          nearest - 0.5 * (part.gap * part.gap + part.uncertainty) * precision;
      const Lanes value = height > -60
                              ? load(scale_weights_ + k * PointBlocks::kSize) *
                                    root(precision) *
                                    exponential(lesser(height, Lanes{}))
                              : Lanes{};
      const Lanes d1 = part.gap * precision;
      const Lanes d2 = d1 * d1 - precision;
      const Lanes v = d2 + part.uncertainty * precision * precision;
      sums.value += value;
      sums.m += value * d1;
      sums.v += value * v;
      sums.mm += value * d2;
      sums.mv += value * d1 * (v - 2 * precision);
      sums.vv +=
          value * (v * v - 4 * precision * v - 2 * precision * precision);
      sums.precision += value * precision;
    }
    part = sums;
  }

  // Adds one part's derivatives of the density, over the density.
  EBKERNEL_INLINE void differentiate(Index j, Predictor mean, Predictor sd) {
    const Part& part = parts_[j];
    const Lanes factor = prior_[j] * inverse_;
    const Lanes shift = scale_ * values_[mean];
    const Lanes slope = scale_ * scale_ * values_[sd];
    const Predictor predictors[4]{kLocation, kLogScale, mean, sd};
    const Lanes dm[4]{all(1), shift, scale_, Lanes{}};
    const Lanes dv[4]{Lanes{}, part.variance, Lanes{}, slope};
    EBKERNEL_UNROLL
    for (Index a = 0; a < 4; ++a) {
      const Lanes first = factor * (part.m * dm[a] + part.v * dv[a]);
      score[predictors[a]] += first;
      if (j == 2)
        (a < 2 ? curvature[predictors[a]][kSecondShare]
               : curvature[kSecondShare][predictors[a]]) -= first;
      const Lanes with_m = factor * (part.mm * dm[a] + part.mv * dv[a]);
      const Lanes with_v = factor * (part.mv * dm[a] + part.vv * dv[a]);
      EBKERNEL_UNROLL
      for (Index b = a; b < 4; ++b)
        curvature[predictors[a]][predictors[b]] -=
            with_m * dm[b] + with_v * dv[b];
    }
    curvature[kLogScale][kLogScale] -=
        factor * (part.m * shift + 2 * part.v * part.variance);
    curvature[kLogScale][mean] -= factor * part.m * scale_;
    curvature[kLogScale][sd] -= factor * 2 * part.v * slope;
    curvature[sd][sd] -= factor * part.v * scale_ * scale_;
    const Lanes precision = part.precision / (part.value + 1e-300);
    const Lanes share = part.variance * precision;
    complete[kLocation] += posterior_[j] * precision;
    complete[kLogScale] +=
        posterior_[j] * (shift * shift * precision + 2 * share * share);
  }

  // Then those of its log, less the log of the sum of the odds.
  void take_logarithm() {
    score[kSpikeShare] = posterior_[0];
    score[kSecondShare] = posterior_[2];
    EBKERNEL_UNROLL
    for (Index a = 0; a < kPredictors; ++a) {
      EBKERNEL_UNROLL
      for (Index b = a; b < kPredictors; ++b)
        curvature[a][b] += score[a] * score[b];
    }
    curvature[kSpikeShare][kSecondShare] -= prior_[0] * prior_[2];
    for (Index j = 0; j < 3; j += 2) {
      const Predictor predictor = j == 0 ? kSpikeShare : kSecondShare;
      complete[predictor] = prior_[j] * (1 - prior_[j]);
      curvature[predictor][predictor] -= posterior_[j] - complete[predictor];
      score[predictor] -= prior_[j];
    }
  }

  Index scales_;
  Lanes x_, uncertainty_, scale_, inverse_;
  Lanes values_[kPredictors], prior_[3], posterior_[3];
  Part parts_[3];
  const SampledRows& sample_;
  const WorkingModel& model_;
  const double *variances_, *scale_weights_;
};

void visit_rows(const SampledRows& sample, const WorkingModel& model,
                Index begin, Index end, const RowVisitor& visit) {
  RowLanes lanes(sample, model);
  for (Index first = begin; first < end; first += kWidth) {
    lanes.fit(first, end, nullptr);
    for (Index j = 0; j < kWidth && first + j < end; ++j)
      visit(first + j, lanes.lane(j));
  }
}

void sum_rows(const SampledRows& sample, const WorkingModel& model,
              const double* uncertainty, Index begin, Index end, double* value,
              double* gradient, double* information) {
  const Index size = model.terms.size();
  RowLanes lanes(sample, model);
  // For each term, its products with those up to it and then its gradient.
  std::vector<double> sums(size * (size + 3) / 2 * kWidth);
  std::vector<double> products(size * kWidth);
  Lanes total{};
  for (Index first = begin; first < end; first += kWidth) {
    lanes.fit(first, end, uncertainty);
    total += lanes.weight * lanes.log_density;
    double* sum = sums.data();
    for (Index p = 0, ready = 0; p < size; ++p) {
      // The terms are in order of predictor, and a run of them shares its
      // products.
      const Predictor predictor = model.terms[p].predictor;
      if (p > 0 && predictor != model.terms[p - 1].predictor) ready = 0;
      for (; ready <= p; ++ready)
        store(load(&lanes.features[ready * kWidth]) *
                  lanes.curvature[model.terms[ready].predictor][predictor],
              &products[ready * kWidth]);
      const Lanes scaled = lanes.weight * load(&lanes.features[p * kWidth]);
      const double* product = products.data();
      for (Index q = 0; q <= p; ++q, sum += kWidth)
        store(load(sum) + scaled * load(product + q * kWidth), sum);
      store(load(sum) + scaled * lanes.score[predictor], sum);
      sum += kWidth;
    }
  }
  *value = lane_sum(total);
  for (Index p = 0, at = 0; p < size; ++p) {
    for (Index q = 0; q <= p; ++q)
      information[p * size + q] = lane_sum(load(&sums[at++ * kWidth]));
    gradient[p] = lane_sum(load(&sums[at++ * kWidth]));
  }
}

}  // namespace EBKERNEL_LANES

}  // namespace ebkernel

#endif
