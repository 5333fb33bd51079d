#include "likelihood/link_family.h"

#include <map>

namespace ebkernel {
namespace {

// Sums over rows with similar likelihoods. Positions and precisions are
// measured from those of the first row.
class SimilarRows {
 public:
  void add(const Point& row, const Shape& shape) {
    if (weight_ == 0) {
      x_ = row.x;
      s_ = row.s;
      skew_ = shape.skew;
    }

    const double precision = row.weight * square(s_ / row.s);
    weight_ += row.weight;
    precision_ += precision;
    sum_ += precision * (row.x - x_);
    sum_of_squares_ += precision * square(row.x - x_);
    events_ += row.weight * shape.events;
    share_ += row.weight * shape.share;
    information_ += row.weight * shape.information;
  }

  // Adds at most two points, which keep the rows' total number of events, and
  // the mean and the variance of their x.
  void append_to(Points& points, const LinkFamily& family) const {
    constexpr double kNegligibleVariance = 1e-6;  // over s^2

    const Datum datum = family.with_shape(
        {events_ / weight_, share_ / weight_, skew_, information_ / weight_});
    const double s = s_ * std::sqrt(weight_ / precision_);
    const double mean = sum_ / precision_;
    const double variance = sum_of_squares_ / precision_ - square(mean);

    if (!(variance > kNegligibleVariance * s * s)) {
      points.push_back({x_ + mean, 0, s, weight_, datum});
      return;
    }

    for (const double side : {-1.0, 1.0}) {
      const double x = x_ + mean + side * std::sqrt(variance);
      points.push_back({x, 0, s, weight_ / 2, datum});
    }
  }

 private:
  double x_ = 0, s_ = 0, skew_ = 0;
  double weight_ = 0, precision_ = 0, sum_ = 0, sum_of_squares_ = 0;
  double events_ = 0, share_ = 0, information_ = 0;
};

// Within a cell, the errors and the events differ by at most a quarter, and the
// shares by a tenth. It is one error wide, or half that where there are under
// four events, since the likelihood is then far from normal.
std::array<double, 4> cell_of(const Point& row, const Shape& shape) {
  constexpr double kBinsPerLog = 4;
  constexpr double kShareBins = 10;
  constexpr double kFewEventsBin = 9;

  const double s_bin = std::round(kBinsPerLog * std::log(row.s));
  const double events_bin =
      std::round(kBinsPerLog * std::log(2 * shape.events + 1));
  const double share_bin = std::round(kShareBins * shape.share) + 1;

  double width = std::exp(s_bin / kBinsPerLog);
  if (events_bin < kFewEventsBin) width /= 2;

  return {std::round(row.x / width), s_bin, events_bin,
          shape.skew < 0 ? -share_bin : share_bin};
}

}  // namespace

// The first two limits stop the prior's tails, where no row lies, from deciding
// the mean of a rate. The ridge keeps the estimates finite for rows that have
// no events. The hump is heavier and narrower than for additive errors, since
// its tail is stretched on the way back to a rate.
PriorRules LinkFamily::rules() const {
  PriorRules rules;
  rules.widest = 2.5;
  rules.largest_mean_error = 1;
  rules.ridge = 0.1;
  rules.hump_share = 0.5;
  return rules;
}

Points LinkFamily::condense(const Points& points, double /*width*/,
                            Context& context) const {
  std::map<std::array<double, 4>, SimilarRows> cells;
  for (const Point& row : points) {
    const Shape shape = shape_of(row.datum);
    cells[cell_of(row, shape)].add(row, shape);
  }

  Points kept;
  for (const auto& cell : cells) cell.second.append_to(kept, *this);
  return merge_sorted(std::move(kept), context);
}

double LinkFamily::link_units(const Point& row) const {
  return error(row.datum) / row.s;
}

double LinkFamily::precision_at(const Likelihood& likelihood, const Point& row,
                                double gap, double unit) const {
  constexpr double kFarthest = 60;  // keeps the rate finite

  const double units = link_units(row);
  const double place = limit_size(units * gap, kFarthest);
  return information(likelihood, row.datum, place) * square(units * unit);
}

double LinkFamily::effective_events(const Point& row) const {
  return shape_of(row.datum).events;
}

double LinkFamily::skew(const Point& row) const {
  return shape_of(row.datum).skew;
}

double log_poisson_near_mode(double k) {
  const double mean = k + 0.5;
  if (k < 100) return k * std::log(mean) - mean - log_gamma(k + 1);

  // Stirling's series avoids the cancellation, and errs by 1e-13.
  const double correction = (1 - 7 / (120 * mean * mean)) / (24 * mean);
  return correction - std::log(mean) / 2 - kLogRootTwoPi;
}

}  // namespace ebkernel
