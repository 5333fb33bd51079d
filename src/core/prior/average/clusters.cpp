#include "prior/average/clusters.h"

#include <map>
#include <utility>

#include "sketch/condense.h"

namespace ebkernel {
namespace {

// Standard errors are held within this factor of the unit, so that no power of
// one overflows.
constexpr double kMostRatio = 1e9;
// In standard errors: a zero further than this from every point is ignored.
constexpr double kReachOfZero = 10;
// Ordinary data condense to fewer points than these: in all, and for each band
// of s.
constexpr Index kEnoughPoints = 600, kEnoughInBand = 200;
// This many more may stay at peaks, which adds a few seconds to the fit.
constexpr Index kEnoughAtPeaks = 10000;

// A point is blurred by at most this share of its distance from the centre.
// Close to the centre the limit is this share of the median s, or this quantile
// of s if that is less. A wider blur would let a spike there explain precise
// rows that lie well outside it.
constexpr double kBlurShare = 0.05;
constexpr double kPreciseQuantile = 0.05;

// The stretch of x, in standard errors, that is condensed to 15 points. The
// error in a log likelihood grows as its fifth power, and in proportion to the
// rows.
double stretch_for(double rows) {
  return std::clamp(std::pow(3e5 / rows, 0.2), 1.0, 2.0);
}

double median_gap(const Points& points) {
  std::vector<double> gaps(points.size());
  for (Index k = 1; k < points.size(); ++k) {
    gaps[k] = points[k].minus(points[k - 1]);
  }
  return quantile_of(gaps, 0.5);
}

// The places where sorted points in standard units crowd about as tightly as
// their errors allow. The prior has a narrow peak at each.
std::vector<double> find_peaks(const Points& points) {
  // A peak's three bins hold most of such a crowd. They must hold this many
  // times the rows in three bins on either side, and be this many sds above.
  constexpr double kLeastRatio = 1.5;
  constexpr double kLeastScore = 4;

  std::map<double, double> bins;
  for (const Point& point : points) {
    const auto bin = bins.try_emplace(bins.end(), std::floor(point.x), 0);
    bin->second += point.weight;
  }

  const auto rows_about = [&](double middle) {
    double rows = 0;
    const auto last = bins.upper_bound(middle + 1);
    for (auto bin = bins.lower_bound(middle - 1); bin != last; ++bin) {
      rows += bin->second;
    }
    return rows;
  };

  std::vector<double> peaks;
  for (const auto& bin : bins) {
    const double here = rows_about(bin.first);
    if (here < square(kLeastScore)) continue;

    const double beside =
        (rows_about(bin.first - 3) + rows_about(bin.first + 3)) / 2;
    const double score = (here - beside) / std::sqrt(here + beside / 2);
    if (here > kLeastRatio * beside && score > kLeastScore) {
      peaks.push_back(bin.first + 0.5);
    }
  }
  return peaks;
}

}  // namespace

std::vector<Points> split_clusters(const Points& points, double df) {
  // In standard errors. The largest of n t errors grows as n^(1 / df).
  const double reach = 10 * std::pow(100 * total_weight(points) + 1, 1 / df);

  // A gap must also be this many median gaps wide, or this many s.
  constexpr double kWideGaps = 200;
  constexpr double kWideErrors = 1e6;
  const double wide = kWideGaps * median_gap(points);

  // The lowest value that the points from k on could have come from.
  std::vector<double> lowest(points.size() + 1, kInf);
  for (Index k = points.size(); k-- > 0;) {
    lowest[k] = std::min(lowest[k + 1], points[k].x - reach * points[k].s);
  }

  std::vector<Points> clusters(1);
  double highest = -kInf;
  for (Index k = 0; k < points.size(); ++k) {
    const Point& point = points[k];
    const bool apart =
        k > 0 && lowest[k] > highest &&
        point.minus(points[k - 1]) > std::min(wide, kWideErrors * point.s);
    if (apart) clusters.emplace_back();

    clusters.back().push_back(point);
    highest = std::max(highest, point.x + reach * point.s);
  }
  return clusters;
}

Cluster::Cluster(const Points& points, const Likelihood& likelihood,
                 Context& context)
    : centre_(quantile_of(points, &Point::x, 0.5)),
      unit_(std::max(quantile_of_s(points, 0.5),
                     points.back().x / kMostRatio - points[0].x / kMostRatio)),
      zero_(-centre_ / unit_) {
  // Halving first keeps the differences finite.
  for (const Point& point : points) {
    const double x = (point.x / 2 - centre_ / 2 + point.offset / 2) / unit_ * 2;
    const double s = std::clamp(point.s / unit_, 1 / kMostRatio, kMostRatio);
    points_.push_back({x, 0, s, point.weight, point.datum});
  }

  const auto near_zero = [&](const Point& point) {
    return std::fabs(point.x - zero_) < kReachOfZero * point.s;
  };

  if (std::none_of(points_.begin(), points_.end(), near_zero)) {
    zero_ = missing_value();
  }

  const double stretch = stretch_for(total_weight(points_));
  const Points whole =
      std::exchange(points_, likelihood->condense(points_, stretch, context));

  // Each round blurs stretches of twice as many rows as the last. It stops when
  // `most_points` are left, or before a stretch holds a hundredth of the rows.
  const double most_count = std::min(total_weight(points_) / 100, 0x1p30);
  const double least_width =
      std::min(kBlurShare, quantile_of_s(points_, kPreciseQuantile));
  const auto blur_down_to = [&](Index most_points) {
    for (Index count = 4; points_.size() > most_points &&
                          static_cast<double>(count) < most_count;
         count *= 2) {
      blur(static_cast<double>(count), least_width);
      points_ = likelihood->condense(points_, stretch, context);
    }
  };

  // Data much wider than their errors do not condense. Their sparsest stretches
  // are blurred first, since there the prior hardly moves an estimate. Narrow
  // peaks do move them, and are left as they are.
  const Index enough = kEnoughPoints + kEnoughInBand * bands_of(points_).size();
  if (points_.size() > enough) peaks_ = find_peaks(whole);
  blur_down_to(enough);

  // Peaks are narrow beside the median s. Rows with a far smaller s may still
  // be too spread out there to condense, so a fine blur is then allowed.
  if (points_.size() > enough + kEnoughAtPeaks) {
    widest_at_peaks_ = kBlurShare;
    blur_down_to(enough + kEnoughAtPeaks);
  }

  for (Point& point : points_) point.x += std::exchange(point.offset, 0);
}

// Raises each s to the width of a stretch that holds `count` observations, or
// to kBlurShare of the distance from the centre if that is less. That limit is
// never below `least_width`.
void Cluster::blur(double count, double least_width) {
  std::vector<Blur> blurs;
  for (Index begin = 0, end = 0; begin < points_.size(); begin = end) {
    const double first = points_[begin].x;
    const double widest = std::max(kBlurShare * std::fabs(first), least_width);
    double weight = 0;
    while (end < points_.size() && weight < count &&
           points_[end].x - first <= widest) {
      weight += points_[end++].weight;
    }

    // A power of two keeps blurred neighbours in the same band of s.
    const double span = points_[end - 1].x - first;
    const double width = span > 0 ? std::ldexp(1.0, std::ilogb(span)) : 0.0;
    for (Index k = begin; k < end; ++k) {
      if (width <= points_[k].s || hides_peak(points_[k].x, width)) continue;
      points_[k].s = width;
      if (blurs.empty() || blurs.back().start != first) {
        blurs.push_back({first, width});
      }
    }
  }
  blurs_.insert(blurs_.end(), blurs.begin(), blurs.end());
}

// Whether a blur of this `width` at x would hide a peak.
bool Cluster::hides_peak(double x, double width) const {
  // In standard errors. No row of a peak lies further from it.
  constexpr double kReach = 5;

  if (width <= widest_at_peaks_) return false;

  const auto next = std::lower_bound(peaks_.begin(), peaks_.end(), x - kReach);
  return next != peaks_.end() && *next <= x + kReach;
}

Component Cluster::restore(Component component) const {
  const double uncertainty = std::min(component.uncertainty * unit_, kLargestS);
  if (component.mean == zero_) {
    return {0, 0, std::min(component.sd * unit_, kLargestS), component.weight,
            uncertainty};
  }

  double width = 0;
  for (const Blur& blur : blurs_) {
    const double distance = std::fabs(component.mean - blur.start - blur.width);
    if (distance < 3 * blur.width && !hides_peak(component.mean, blur.width)) {
      width = std::max(width, blur.width);
    }
  }

  return {limit_size(centre_ + component.mean * unit_, kLargest), 0,
          std::min(combined_sd(component.sd, width) * unit_, kLargestS),
          component.weight, uncertainty};
}

}  // namespace ebkernel
