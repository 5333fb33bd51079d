// The Poisson likelihood. A Datum is a number of events and its exposure, and
// the true value is the log rate. The estimate adds half an event. A row with
// no exposure has a flat likelihood.
#pragma once

#include "likelihood/link_family.h"
#include "likelihood/slopes_lanes.h"

namespace ebkernel {

inline namespace EBKERNEL_LANES {

class Poisson : public CountFamily {
 public:
  static constexpr const char* kName = "poisson";
  std::string name() const override { return kName; }

  double log_density(const Point& row, const Likelihood& /*likelihood*/,
                     double value) const override {
    const auto [events, exposure] = row.datum;
    if (exposure == 0) return 0;

    const double log_mean = std::log(exposure) + value;
    return events * log_mean - std::exp(log_mean) - log_gamma(events + 1);
  }

  double estimate(const Datum& count) const override {
    return count.size == 0 ? 0.0 : std::log((count.value + 0.5) / count.size);
  }

  double error(const Datum& count) const override {
    return 1 / std::sqrt(count.value + 0.5);
  }

  double log_density_at_estimate(const Datum& count) const override {
    return count.size == 0 ? 0.0 : log_poisson_near_mode(count.value);
  }

  double information(const Likelihood& /*likelihood*/, const Datum& count,
                     double place) const override {
    return (count.value + 0.5) * std::exp(place);
  }

  Shape shape_of(const Datum& count) const override {
    return {count.value, 0, 1};
  }

  // The exposure only moves the estimate, so any serves.
  Datum with_shape(const Shape& shape) const override {
    return {shape.events, 1};
  }

  Datum with_estimate(double events, double log_rate) const override {
    return {events, (events + 0.5) * std::exp(-log_rate)};
  }

  class EBKERNEL_ALIGNED Rows {
   public:
    EBKERNEL_INLINE Rows(const Likelihood& /*likelihood*/, const Datum* data) {
      for (Index j = 0; j < kWidth; ++j) {
        events_[j] = data[j].value;
        expected_[j] = data[j].size > 0 ? data[j].value + 0.5 : 0.0;
      }
    }

    EBKERNEL_INLINE Lanes error() const { return 1 / root(events_ + 0.5); }

    EBKERNEL_INLINE Slopes at(Lanes place) const {
      // The likelihood has vanished long before the rate is this much higher.
      constexpr double kLargestLog = 70;

      const Lanes log_ratio = lesser(place, all(kLargestLog));
      const Lanes ratio = exponential(log_ratio);
      const Lanes rise = expected_ * exponential_less_one(log_ratio, ratio);
      const Lanes expected = expected_ * ratio;
      return {events_ * place - rise, events_ - expected, -expected, -expected,
              -expected};
    }

    EBKERNEL_INLINE Lanes information() const { return expected_; }
    EBKERNEL_INLINE Lanes least_slope() const { return all(-kInf); }
    EBKERNEL_INLINE Lanes largest_slope() const { return events_; }

    static EBKERNEL_INLINE Lanes link_curvature(Lanes /*value*/) {
      return all(1);
    }

   private:
    Lanes events_;
    Lanes expected_;  // at x
  };
};

}  // namespace EBKERNEL_LANES

}  // namespace ebkernel
