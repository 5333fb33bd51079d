// The binomial likelihood. A Datum is a number of events and its trials, and
// the true value is the log odds. The estimate adds half an event and half a
// non-event. The formulas are written for the rarer outcome, so that they lose
// no digits for any number of trials.
#pragma once

#include "likelihood/link_family.h"
#include "likelihood/slopes_lanes.h"

namespace ebkernel {

inline namespace EBKERNEL_LANES {

class Binomial : public CountFamily {
 public:
  static constexpr const char* kName = "binomial";
  std::string name() const override { return kName; }

  double log_density(const Point& row, const Likelihood& /*likelihood*/,
                     double value) const override {
    const double events = row.datum.value;
    const double others = non_events(row.datum);
    const double log_ways = log_gamma(events + others + 1) -
                            log_gamma(events + 1) - log_gamma(others + 1);
    return log_ways - events * std::log1p(std::exp(-value)) -
           others * std::log1p(std::exp(value));
  }

  double estimate(const Datum& count) const override {
    return std::log(odds(count));
  }

  double error(const Datum& count) const override {
    const Shape rarer = shape_of(count);
    return 1 / std::sqrt((rarer.events + 0.5) * (1 - rarer.share));
  }

  // A binomial probability is that of two Poisson counts, given their sum.
  double log_density_at_estimate(const Datum& count) const override {
    const double trials = count.size;
    const double log_ratio = log_poisson_near_mode(non_events(count)) -
                             log_poisson_near_mode(trials);
    return log_poisson_near_mode(count.value) + log_ratio +
           trials * std::log1p(-0.5 / (trials + 1)) + 0.5;
  }

  // Only pairs of trials show how rates vary, so a single trial shows nothing.
  double information(const Likelihood& /*likelihood*/, const Datum& count,
                     double place) const override {
    const double trials = std::sqrt(count.size * std::max(count.size - 1, 0.0));
    const double true_odds = odds(count) * std::exp(place);
    return trials * true_odds / square(1 + true_odds);
  }

  Shape shape_of(const Datum& count) const override {
    const double others = non_events(count);
    const double rarer = std::min(count.value, others);

    double skew = 0;
    if (count.value < others) skew = 1;
    if (count.value > others) skew = -1;
    return {rarer, (rarer + 0.5) / (count.size + 1), skew};
  }

  Datum with_shape(const Shape& rarer) const override {
    const double trials = (rarer.events + 0.5) / rarer.share - 1;
    return {rarer.skew < 0 ? trials - rarer.events : rarer.events, trials};
  }

  Datum with_estimate(double events, double log_odds) const override {
    const double others = (events + 0.5) * std::exp(-log_odds) - 0.5;
    return {events, events + std::max(others, 0.0)};
  }

  class EBKERNEL_ALIGNED Rows {
   public:
    EBKERNEL_INLINE Rows(const Likelihood& /*likelihood*/, const Datum* data) {
      for (Index j = 0; j < kWidth; ++j) {
        events_[j] = data[j].value;
        trials_[j] = data[j].size;
      }
      rarer_ = lesser(events_, trials_ - events_);
      share_ = (rarer_ + 0.5) / (trials_ + 1);
    }

    EBKERNEL_INLINE Lanes error() const {
      return 1 / root((rarer_ + 0.5) * (1 - share_));
    }

    EBKERNEL_INLINE Slopes at(Lanes place) const {
      constexpr double kLargestLog = 300;  // keeps the odds finite

      // The log odds of the rarer outcome rise by t.
      const Lanes side = events_ > rarer_ ? all(-1) : all(1);
      const Lanes t = side * place;
      const Lanes odds_ratio = exponential(lesser(t, all(kLargestLog)));

      // The commoner outcome's probability falls by the factor 1 + rise. The
      // second term of its log restores what rounding that sum loses.
      const Lanes rise = share_ * exponential_less_one(t, odds_ratio);
      const Lanes inverse = 1 / (1 + rise);
      const Lanes log_fall =
          logarithm(1 + rise) + (rise - ((1 + rise) - 1)) * inverse;

      const Lanes expected = trials_ * share_ * odds_ratio * inverse;
      const Lanes commoner = (1 - share_) * inverse;
      const Lanes second = -expected * commoner;
      return {rarer_ * t - trials_ * log_fall, side * (rarer_ - expected),
              second, side * second * (2 * commoner - 1),
              second * (1 - 6 * commoner * (1 - commoner))};
    }

    EBKERNEL_INLINE Lanes information() const {
      return trials_ * share_ * (1 - share_);
    }
    EBKERNEL_INLINE Lanes least_slope() const { return events_ - trials_; }
    EBKERNEL_INLINE Lanes largest_slope() const { return events_; }

    static EBKERNEL_INLINE Lanes link_curvature(Lanes log_odds) {
      return 1 - 2 / (1 + exponential(within(-log_odds, 50)));
    }

   private:
    Lanes events_, trials_;
    Lanes rarer_;  // the count of the rarer outcome
    Lanes share_;  // its probability at x
  };

 private:
  static double non_events(const Datum& count) {
    return count.size - count.value;
  }

  static double odds(const Datum& count) {
    return (count.value + 0.5) / (non_events(count) + 0.5);
  }
};

}  // namespace EBKERNEL_LANES

}  // namespace ebkernel
