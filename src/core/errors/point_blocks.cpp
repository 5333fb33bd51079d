#include "errors/point_blocks.h"

#include "errors/error_scales.h"

namespace ebkernel {

PointBlocks::PointBlocks(const Points& points, const ErrorLaw& law,
                         Precision precision)
    : size(points.size()), total(total_weight(points)), first_scale{0} {
  // Without a spline all points have the same scales, as far out as they need.
  // A point 1,000 s away is an outlier to any part, so none needs more.
  constexpr double kFarthestScaled = 1e3;
  const std::vector<ErrorScale> plain =
      error_scales({law.df}, 1, kFarthestScaled, precision);
  const double near =
      plain[error_scales({law.df}, 1, 0, precision).size() - 1].variance;
  std::vector<double> places;
  places.reserve(plain.size());
  for (const ErrorScale& scale : plain)
    places.push_back(std::log(scale.variance));
  for (Index first = 0; first < points.size(); first += kSize) {
    Index most = 1;
    for (Index j = 0; j < kSize; ++j) {
      const Point& point = points[std::min(first + j, points.size() - 1)];
      x.push_back(point.x);
      weight.push_back(first + j < points.size() ? point.weight : 0.0);
      if (point.count.exists()) {
        counts.push_back(point.count);
        log_unit = std::max(log_unit, point.count.error() / point.s);
      }
      const double top = near * (1 + square(point.x / point.s) / law.df);
      while (most < plain.size() && plain[most].variance <= top) ++most;
    }
    first_scale.push_back(first_scale.back() + most);
    variance.resize(kSize * first_scale.back());
    scale_weight.resize(variance.size());
    for (Index j = 0; j < kSize; ++j) {
      const double s = points[std::min(first + j, points.size() - 1)].s;
      const double place = law.spline.heights ? law.spline.place_of(s) : 0.0;
      const Index at = place_of(first + j);
      double sum = 0;
      for (Index k = 0; k < most; ++k) {
        variance[at + k * kSize] = plain[k].variance * s * s;
        sum += scale_weight[at + k * kSize] =
            plain[k].weight * law.spline.at(place + places[k]);
      }
      for (Index k = 0; k < most; ++k) scale_weight[at + k * kSize] /= sum;
    }
  }
}

}  // namespace ebkernel
