// The code behind likelihood.h, which is compiled once for each width of Lanes.
#ifndef EBKERNEL_CORE_PRIOR_AVERAGE_LIKELIHOOD_LANES_H
#define EBKERNEL_CORE_PRIOR_AVERAGE_LIKELIHOOD_LANES_H

#include "numerics/lanes.h"
#include "prior/average/likelihood.h"

namespace ebkernel {

inline namespace EBKERNEL_LANES {

class LikelihoodLanes {
 public:
  LikelihoodLanes(const PointBlocks& points,
                  const std::vector<ShapeTerm>& terms,
                  const std::vector<Places>& places, Index unknowns)
      : points_(points),
        terms_(terms),
        places_(places),
        unknowns_(unknowns),
        row_(places.size()),
        total_(places.size()),
        score_(unknowns * kWidth),
        outer_(unknowns * unknowns * kWidth) {}

  void add(Index first) {
    const Index scales = points_.scales_at(first);
    const Index place = points_.place_of(first);
    const Lanes x = load(&points_.x[first]);
    const Lanes weight = load(&points_.weight[first]);
    if (!points_.common_s || first == 0) set_errors(place, scales);
    const Lanes nearest = nearest_exponent(x, scales);
    const Lanes density = share_out(x, scales, nearest);
    log_density_ += lane_sum(weight * (logarithm(density) - nearest));
    add_scores(weight, 1 / density);
  }

  LikelihoodSums sums() const {
    LikelihoodSums out;
    out.log_density = log_density_;
    for (const PartSums<Lanes>& t : total_) {
      out.parts.push_back({lane_sum(t.value), lane_sum(t.l), lane_sum(t.s),
                           lane_sum(t.ll), lane_sum(t.ls), lane_sum(t.ss)});
    }
    out.outer.resize(unknowns_ * unknowns_);
    for (Index k = 0; k < out.outer.size(); ++k)
      out.outer[k] = lane_sum(load(&outer_[k * kWidth]));
    return out;
  }

 private:
  // One term at one scale of the error.
  struct EBKERNEL_ALIGNED Cell {
    Lanes precision, height, exponent;
  };

  void set_errors(Index place, Index scales) {
    if (cells_.size() < scales * terms_.size())
      cells_.resize(scales * terms_.size());
    Cell* cell = cells_.data();
    for (const ShapeTerm& term : terms_) {
      for (Index k = 0; k < scales; ++k, ++cell) {
        const Index at = place + k * PointBlocks::kSize;
        cell->precision = 1 / (load(&points_.variance[at]) +
                               square(term.scale) * term.spread);
        cell->height = term.count * load(&points_.scale_weight[at]) *
                       root(cell->precision);
      }
    }
  }

  Lanes nearest_exponent(Lanes x, Index scales) {
    Lanes nearest = all(kInf);
    Cell* cell = cells_.data();
    for (const ShapeTerm& term : terms_) {
      const Lanes half_square = 0.5 * (x - term.mean) * (x - term.mean);
      for (Index k = 0; k < scales; ++k, ++cell) {
        cell->exponent = half_square * cell->precision;
        nearest = lesser(nearest, cell->exponent);
      }
    }
    return nearest;
  }

  // Returns the density, and leaves each part's share of it in row_.
  Lanes share_out(Lanes x, Index scales, Lanes nearest) {
    for (PartSums<Lanes>& sums : row_)
      sums.value = sums.l = sums.s = sums.ll = sums.ls = sums.ss = Lanes{};
    Lanes density = all(1e-300);
    const Cell* cell = cells_.data();
    for (const ShapeTerm& term : terms_) {
      // Derivatives in the mean; by the heat equation the second is twice the
      // first in the variance.
      Lanes d0{}, d1{}, d2{}, d3{}, d4{};
      for (Index k = 0; k < scales; ++k, ++cell) {
        const Lanes height = nearest - cell->exponent;
        if (largest(height) < -40) continue;
        const Lanes value = cell->height * exponential(height);
        const Lanes first = (x - term.mean) * cell->precision;
        const Lanes second = first * first - cell->precision;
        const Lanes third = first * (second - 2 * cell->precision);
        d0 += value;
        d1 += value * first;
        d2 += value * second;
        d3 += value * third;
        d4 += value * (first * third - 3 * cell->precision * second);
      }
      const double a = term.position;
      const double b = term.scale * term.spread;
      const Lanes mixed = a * d2 + b * d3;
      PartSums<Lanes>& sums = row_[term.part];
      sums.value += d0;
      sums.l += d1;
      sums.s += a * d1 + b * d2;
      sums.ll += d2;
      sums.ls += mixed;
      sums.ss += a * mixed + b * (a * d3 + b * d4) + term.spread * d2;
      density += d0;
    }
    return density;
  }

  void add_score(Index place, Lanes slope) {
    if (place != kNoPlace)
      store(load(&score_[place * kWidth]) + slope, &score_[place * kWidth]);
  }

  void add_scores(Lanes weight, Lanes inverse) {
    const Lanes factor = weight * inverse;
    std::fill(score_.begin(), score_.end(), 0.0);
    for (Index j = 0; j < row_.size(); ++j) {
      const PartSums<Lanes>& sums = row_[j];
      PartSums<Lanes>& total = total_[j];
      total.value += factor * sums.value;
      total.l += factor * sums.l;
      total.s += factor * sums.s;
      total.ll += factor * sums.ll;
      total.ls += factor * sums.ls;
      total.ss += factor * sums.ss;
      add_score(places_[j][0], inverse * sums.value);
      add_score(places_[j][1], inverse * sums.l);
      add_score(places_[j][2], inverse * sums.s);
    }
    const double* score = score_.data();
    for (Index k = 0; k < unknowns_; ++k) {
      const Lanes scaled = weight * load(score + k * kWidth);
      if (largest(magnitude(scaled)) == 0) continue;
      double* column = &outer_[k * unknowns_ * kWidth];
      for (Index i = 0; i <= k * kWidth; i += kWidth)
        store(load(column + i) + scaled * load(score + i), column + i);
    }
  }

  const PointBlocks& points_;
  const std::vector<ShapeTerm>& terms_;
  const std::vector<Places>& places_;
  Index unknowns_;
  std::vector<Cell> cells_;
  std::vector<PartSums<Lanes>> row_;
  std::vector<PartSums<Lanes>> total_;
  std::vector<double> score_;
  std::vector<double> outer_;
  double log_density_ = 0;
};

LikelihoodSums sum_likelihood(const PointBlocks& points,
                              const std::vector<ShapeTerm>& terms,
                              const std::vector<Places>& places,
                              Index unknowns) {
  LikelihoodLanes sums(points, terms, places, unknowns);
  for (Index first = 0; first < points.x.size(); first += kWidth)
    sums.add(first);
  return sums.sums();
}

}  // namespace EBKERNEL_LANES

}  // namespace ebkernel

#endif
