// The quasi-likelihood of a mean whose variance is a power of its true value m
// (Wedderburn, 1974; Tweedie, 1984). The true value on the link's scale is
// log m. The power p is 1 for Poisson counts and 2 for gamma variables, and
// between those the log likelihood is concave.
//
// A row has the mean x, with the variance m^p / w. Its score in log m is
//
//   w x m^(1 - p) - w m^(2 - p).
//
// Its Datum holds those two terms at its estimate of m: the first as `value`,
// and the second as `size`. For counts they are the events seen and expected.
#pragma once

#include "likelihood/link_family.h"
#include "likelihood/slopes_lanes.h"

namespace ebkernel {

inline namespace EBKERNEL_LANES {

class Tweedie : public LinkFamily {
 public:
  static constexpr const char* kName = "tweedie";
  std::string name() const override { return kName; }

  double log_density(const Point& row, const Likelihood& likelihood,
                     double value) const override {
    const double place = likelihood.direction * (value - row.x);
    const auto integral = [place](double rate) {
      return rate == 0 ? place : std::expm1(rate * place) / rate;
    };

    const auto [seen, expected] = row.datum;
    return log_density_at_estimate(row.datum) +
           seen * integral(1 - likelihood.power) -
           expected * integral(2 - likelihood.power);
  }

  double error(const Datum& terms) const override {
    return 1 / std::sqrt(terms.size);
  }

  // A quasi-likelihood has no constant of its own. This is that of a normal
  // estimate on the link's scale.
  double log_density_at_estimate(const Datum& terms) const override {
    return terms.size > 0 ? std::log(terms.size) / 2 - kLogRootTwoPi : 0.0;
  }

  double information(const Likelihood& likelihood, const Datum& terms,
                     double place) const override {
    return terms.size * std::exp((2 - likelihood.power) * place);
  }

  Shape shape_of(const Datum& terms) const override {
    return {terms.value, 1 - terms.value / terms.size, 1, terms.size};
  }

  Datum with_shape(const Shape& shape) const override {
    return {shape.events, shape.information};
  }

  class EBKERNEL_ALIGNED Rows {
   public:
    EBKERNEL_INLINE Rows(const Likelihood& likelihood, const Datum* data)
        : power_(likelihood.power) {
      for (Index j = 0; j < kWidth; ++j) {
        seen_[j] = data[j].value;
        expected_[j] = data[j].size;
      }
    }

    EBKERNEL_INLINE Lanes error() const { return 1 / root(expected_); }

    EBKERNEL_INLINE Slopes at(Lanes place) const {
      // The likelihood has vanished or levelled off long before this.
      constexpr double kFarthest = 70;
      place = within(place, kFarthest);

      const double fall = 1 - power_;
      const double rise = 2 - power_;
      Lanes growth[2] = {fall * place, rise * place};
      exponentials(growth);

      const Lanes value = seen_ * integral(fall, place, growth[0]) -
                          expected_ * integral(rise, place, growth[1]);
      const Lanes seen = seen_ * growth[0];
      const Lanes expected = expected_ * growth[1];
      return {value, seen - expected, fall * seen - rise * expected,
              fall * fall * seen - rise * rise * expected,
              fall * fall * fall * seen - rise * rise * rise * expected};
    }

    EBKERNEL_INLINE Lanes information() const { return expected_; }
    EBKERNEL_INLINE Lanes least_slope() const { return all(-kInf); }
    EBKERNEL_INLINE Lanes largest_slope() const {
      return seen_ > 0 ? all(kInf) : Lanes{};
    }

    static EBKERNEL_INLINE Lanes link_curvature(Lanes /*value*/) {
      return all(1);
    }

   private:
    // Of exp(rate t), over t from 0 to `place`, where it equals `growth`.
    static EBKERNEL_INLINE Lanes integral(double rate, Lanes place,
                                          Lanes growth) {
      if (rate == 0) return place;
      return exponential_less_one(rate * place, growth) * (1 / rate);
    }

    Lanes seen_, expected_;
    double power_;
  };
};

}  // namespace EBKERNEL_LANES

}  // namespace ebkernel
