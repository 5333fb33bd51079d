// The code behind objective.h, which is compiled once for each width of Lanes.
#pragma once

#include "prior/mixture_lanes.h"

namespace ebkernel {

inline namespace EBKERNEL_LANES {

// The log likelihood, the gradient and the information, summed lane by lane.
class EBKERNEL_ALIGNED ObjectiveSums {
 public:
  explicit ObjectiveSums(const Model& model)
      : size_(model.terms.size()),
        sums_(size_ * (size_ + 3) / 2),
        products_(size_) {
    for (const Term& term : model.terms) predictors_.push_back(term.predictor);
  }

  EBKERNEL_INLINE void add(MixtureLanes& rows, Lanes weight) {
    value_ += weight * rows.log_density;

    Index next = 0;
    Index ready = 0;
    for (Index p = 0; p < size_; ++p) {
      // A run of terms in one predictor shares its products.
      const Index a = predictors_[p];
      const Lanes slope = rows.slope[a];
      if (p > 0 && a != predictors_[p - 1]) ready = 0;
      for (; ready <= p; ++ready) {
        const Index b = predictors_[ready];
        products_[ready] =
            rows.features[ready] * (slope * rows.slope[b] - rows.second(a, b));
      }

      const Lanes scaled = weight * rows.features[p];
      for (Index q = 0; q <= p; ++q) sums_[next++] += scaled * products_[q];
      sums_[next++] += scaled * (slope - rows.expected[a]);
    }
  }

  Objective total() {
    Objective out(size_);
    out.value = lane_sum(value_);

    Index next = 0;
    for (Index p = 0; p < size_; ++p) {
      for (Index q = 0; q <= p; ++q) {
        out.information.at(q, p) = lane_sum(sums_[next++]);
      }
      out.gradient[p] = lane_sum(sums_[next++]);
    }
    return out;
  }

 private:
  Lanes value_{};
  Index size_;
  // For each term: its information with those up to it, and then its gradient.
  LaneVector sums_;
  LaneVector products_;
  std::vector<Index> predictors_;
};

Objective sum_rows(const FitRows& rows, const Model& model,
                   const double* location_sd, Index begin, Index end) {
  MixtureLanes lanes(rows, model);
  ObjectiveSums sums(model);

  // Two points, one sd to each side, stand for an uncertain location.
  const int sides = location_sd ? 2 : 1;
  for (int side = 0; side < sides; ++side) {
    const double sign = side == 0 ? -1 : 1;
    for (Index first = begin; first < end; first += kWidth) {
      Lanes nudge{};
      for (Index j = 0; location_sd && j < kWidth && first + j < end; ++j) {
        nudge[j] = sign * location_sd[first + j];
      }

      lanes.fit(first, nudge);
      sums.add(lanes, load(&rows.points.weight[first]) * (1.0 / sides));
    }
  }
  return sums.total();
}

void visit_rows(const FitRows& rows, const Model& model, Index predictor,
                Index begin, Index end, const RowVisitor& visit) {
  MixtureLanes lanes(rows, model);
  std::array<RowFit, kWidth> fits{};

  for (Index first = begin; first < end; first += kWidth) {
    lanes.fit(first, Lanes{});
    lanes.describe(first, predictor, fits.data());
    for (Index j = 0; j < kWidth && first + j < end; ++j) {
      visit(first + j, fits[j]);
    }
  }
}

}  // namespace EBKERNEL_LANES

}  // namespace ebkernel
