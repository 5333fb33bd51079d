#include "prior/average/clusters.h"

#include <utility>

#include "sketch/condense.h"

namespace ebkernel {
namespace {

// Standard errors are held within this factor of the unit, so that no power of
// one overflows.
constexpr double kMostRatio = 1e9;
// The stretch of x, in standard errors, that is condensed to 15 points. The
// error in a log likelihood grows as its fifth power, and in proportion to the
// rows.
double stretch_for(double rows) {
  return std::clamp(std::pow(3e5 / rows, 0.2), 1.0, 2.0);
}

double median_gap(const Points& points) {
  std::vector<double> gaps(points.size());
  for (Index k = 1; k < points.size(); ++k)
    gaps[k] = points[k].minus(points[k - 1]);
  return quantile_of(gaps, 0.5);
}

}  // namespace

std::vector<Points> split_clusters(const Points& points, double df) {
  // In standard errors. The largest of n t errors grows as n^(1 / df).
  const double reach = 10 * std::pow(100 * total_weight(points) + 1, 1 / df);
  const double usual = 200 * median_gap(points);
  std::vector<double> low(points.size() + 1, kInf);
  for (Index k = points.size(); k-- > 0;) {
    low[k] = std::min(low[k + 1], points[k].x - reach * points[k].s);
  }
  std::vector<Points> clusters(1);
  double high = -kInf;
  for (Index k = 0; k < points.size(); ++k) {
    if (k > 0 && low[k] > high &&
        points[k].minus(points[k - 1]) > std::min(usual, 1e6 * points[k].s)) {
      clusters.emplace_back();
    }
    clusters.back().push_back(points[k]);
    high = std::max(high, points[k].x + reach * points[k].s);
  }
  return clusters;
}

Cluster::Cluster(const Points& points, Context& context)
    : centre_(quantile_of(points, &Point::x, 0.5)),
      unit_(std::max(quantile_of_s(points, 0.5),
                     points.back().x / kMostRatio - points[0].x / kMostRatio)),
      zero_(-centre_ / unit_) {
  for (const Point& point : points) {
    points_.push_back(
        {(point.x / 2 - centre_ / 2 + point.offset / 2) / unit_ * 2, 0,
         std::clamp(point.s / unit_, 1 / kMostRatio, kMostRatio), point.weight,
         point.count});
  }
  if (std::none_of(points_.begin(), points_.end(), [&](const Point& point) {
        return std::fabs(point.x - zero_) < 10 * point.s;
      })) {
    zero_ = missing_value();
  }
  const double stretch = stretch_for(total_weight(points_));
  points_ = condense(points_, stretch, context);
  // Data much wider than their errors do not condense. Their sparsest parts
  // are blurred first, since there the prior hardly moves an estimate.
  const double most_count = total_weight(points_) / 100;
  const Index enough = 600 + 200 * bands_of(points_).size();
  for (int k = 0; points_.size() > enough && (4 << k) < most_count && k < 28;
       ++k) {
    blur(4 << k);
    points_ = condense(points_, stretch, context);
  }
  for (Point& point : points_) point.x += std::exchange(point.offset, 0);
}

// Raises each s to the width of a stretch that holds `count` observations, or
// to a twentieth of the distance from the centre if that is less.
void Cluster::blur(double count) {
  std::vector<Blur> blurs;
  for (Index begin = 0, end = 0; begin < points_.size(); begin = end) {
    const double first = points_[begin].x;
    const double widest = std::max(std::fabs(first), 1.0) / 20;
    double weight = 0;
    while (end < points_.size() && weight < count &&
           points_[end].x - first <= widest) {
      weight += points_[end++].weight;
    }
    // A power of two keeps blurred neighbours in the same band of s.
    const double span = points_[end - 1].x - first;
    const double width = span > 0 ? std::ldexp(1.0, std::ilogb(span)) : 0.0;
    for (Index k = begin; k < end; ++k) {
      if (width <= points_[k].s) continue;
      points_[k].s = width;
      if (blurs.empty() || blurs.back().start != first)
        blurs.push_back({first, width});
    }
  }
  blurs_.insert(blurs_.end(), blurs.begin(), blurs.end());
}

Component Cluster::restore(Component component) const {
  const double uncertainty = std::min(component.uncertainty * unit_, kLargestS);
  if (component.mean == zero_)
    return {0, 0, std::min(component.sd * unit_, kLargestS), component.weight,
            uncertainty};
  double width = 0;
  for (const Blur& blur : blurs_) {
    if (std::fabs(component.mean - blur.start - blur.width) < 3 * blur.width) {
      width = std::max(width, blur.width);
    }
  }
  return {limit_size(centre_ + component.mean * unit_, kLargest), 0,
          std::min(combined_sd(component.sd, width) * unit_, kLargestS),
          component.weight, uncertainty};
}

}  // namespace ebkernel
