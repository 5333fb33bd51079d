// Reads the answers to a request from the posteriors of kWidth rows.
#pragma once

#include "bayes/quantile_lanes.h"
#include "bayes/terms_lanes.h"

namespace ebkernel {

inline namespace EBKERNEL_LANES {

class EBKERNEL_ALIGNED Answers {
 public:
  // The `terms` must hold the posteriors of these rows.
  Answers(const BatchPlan& plan, PosteriorTerms& terms, const Index* rows)
      : null_value_(terms.null_value()),
        request_(plan.request),
        size_(plan.targets.rows.size),
        terms_(terms),
        posterior_(terms.posterior),
        rows_(rows) {}

  void write() {
    const Lanes sd = request_.quantiles ? posterior_.sd() : Lanes{};
    if (request_.wants_tails()) write_probabilities();

    const auto& columns = request_.columns;
    if (columns[kMean]) put(terms_.mean(), columns[kMean]);
    if (columns[kSd]) put(terms_.sd(), columns[kSd]);
    if (columns[kNullValue]) put(null_value_, columns[kNullValue]);
    if (columns[kLogDensity]) {
      put(posterior_.log_marginal, columns[kLogDensity]);
    }

    if (request_.quantiles) write_quantiles(sd);
  }

 private:
  EBKERNEL_INLINE void put(Lanes values, double* column) const {
    for (Index j = 0; j < kWidth; ++j) column[rows_[j]] = values[j];
  }

  void put_probability(Lanes values, Summary summary) const {
    if (!request_.columns[summary]) return;
    put(lesser(greater(values, Lanes{}), all(1)), request_.columns[summary]);
  }

  // A missing bound stands for the null value.
  Lanes values_of(const Bound& bound) const {
    Lanes values{};
    for (Index j = 0; j < kWidth; ++j) values[j] = bound.at(rows_[j]);
    return values <= kInf ? values : null_value_;
  }

  Tails tails_at(Lanes value) const {
    return posterior_.tails(posterior_.place_of(value));
  }

  void write_probabilities() {
    posterior_.prepare_tails(0);

    // The bounds are usually the null value, whose tails then serve for both.
    const bool wants_null =
        request_.wants(kFalseSignRate) || request_.wants(kNullMass);
    const Tails at_null = wants_null ? tails_at(null_value_) : Tails{};
    const auto tails_of = [&](const Bound& bound) {
      const Lanes value = values_of(bound);
      const bool is_null = largest(magnitude(value - null_value_)) == 0;
      return wants_null && is_null ? at_null : tails_at(value);
    };

    const Tails low = tails_of(request_.lower);
    const Tails high = tails_of(request_.upper);

    put_probability(at_null.at, kNullMass);
    put_probability(lesser(high.below + high.at, low.above + low.at),
                    kFalseSignRate);

    // The difference of the smaller tails loses the fewest digits.
    const Lanes from_above = low.above - high.above;
    const Lanes from_below = (high.below + high.at) - (low.below + low.at);
    put_probability(low.above < 0.5 ? from_above : from_below, kBetween);
  }

  // Two searches take turns, which lets the processor overlap their steps.
  void write_quantiles(Lanes sd) {
    constexpr double kNegligibleShare = 1e-10;
    posterior_.prepare_tails(kNegligibleShare * request_.least_tail());
    const Lanes null_place = posterior_.place_of(null_value_);
    const Tails at_null = posterior_.tails(null_place);

    const std::vector<double>& probabilities = request_.probabilities;
    for (Index first = 0; first < probabilities.size(); first += 2) {
      const Index count = std::min<Index>(2, probabilities.size() - first);
      QuantileSearch searches[2];
      for (Index k = 0; k < count; ++k) {
        searches[k].start(posterior_, probabilities[first + k], null_place,
                          at_null, sd);
      }

      while (!(searches[0].done() && searches[count - 1].done())) {
        const bool open[2]{!searches[0].done(),
                           count > 1 && !searches[1].done()};
        if (open[0]) searches[0].measure(posterior_);
        if (open[1]) searches[1].measure(posterior_);
        if (open[0]) searches[0].step();
        if (open[1]) searches[1].step();
      }

      for (Index k = 0; k < count; ++k) {
        // An infinite row is its own quantile. Adding zero turns -0 into 0.
        const Lanes value = posterior_.value_at(searches[k].place()) + 0.0;
        put(magnitude(posterior_.anchor) == kInf ? posterior_.anchor : value,
            request_.quantiles + (first + k) * size_);
      }
    }
  }

  Lanes null_value_;
  const Request& request_;
  Index size_;
  const PosteriorTerms& terms_;
  LanePosterior& posterior_;
  const Index* rows_;
};

inline void write_missing(const BatchPlan& plan, Index row) {
  const Request& request = plan.request;
  for (double* column : request.columns) {
    if (column) column[row] = missing_value();
  }

  for (Index k = 0; k < request.probabilities.size(); ++k) {
    request.quantiles[k * plan.targets.rows.size + row] = missing_value();
  }
}

}  // namespace EBKERNEL_LANES

}  // namespace ebkernel
