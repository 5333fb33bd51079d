#include "likelihood/point_blocks.h"

namespace ebkernel {
namespace {

// The components of an error with s = 1 and no spline. All the points share
// them, each as far out as it needs.
struct SharedScales {
  SharedScales(Likelihood likelihood, Precision precision) : df(likelihood.df) {
    // A point this many s away is an outlier under any prior.
    constexpr double kFarthest = 1e3;

    likelihood.spline = {};
    for (const ErrorScale& scale :
         likelihood->error_scales(likelihood, 1, kFarthest, precision)) {
      log_variance.push_back(scale.log_variance);
      variance.push_back(std::exp(scale.log_variance));
      weight.push_back(std::exp(scale.log_weight));
    }

    const Index near =
        likelihood->error_scales(likelihood, 1, 0, precision).size();
    largest_near = variance[near - 1];
  }

  // How many of them a point needs, and at least `count`.
  Index needed_by(const Point& point, Index count) const {
    const double largest = largest_near * (1 + square(point.x / point.s) / df);
    while (count < variance.size() && variance[count] <= largest) ++count;
    return count;
  }

  double df;
  double largest_near;  // the last variance for a point within the bulk
  std::vector<double> log_variance, variance, weight;
};

// Writes a point's first `count` components, at steps of a block.
void write_scales(const SharedScales& scales, const VarianceSpline& spline,
                  double s, Index count, double* variance, double* weight) {
  constexpr Index kStep = PointBlocks::kSize;
  const double place = spline.exists() ? spline.place_of(s) : 0.0;

  double total = 0;
  for (Index k = 0; k < count; ++k) {
    variance[k * kStep] = scales.variance[k] * s * s;
    weight[k * kStep] =
        scales.weight[k] * spline.at(place + scales.log_variance[k]);
    total += weight[k * kStep];
  }

  for (Index k = 0; k < count; ++k) weight[k * kStep] /= total;
}

}  // namespace

PointBlocks::PointBlocks(const Points& points, const Likelihood& of_points,
                         Precision precision)
    : likelihood(of_points),
      size(points.size()),
      total(total_weight(points)),
      first_scale{0} {
  const SharedScales scales(likelihood, precision);
  const bool has_link = likelihood->has_link();
  const auto point_at = [&](Index i) -> const Point& {
    return points[std::min(i, size - 1)];
  };

  const Index blocks = (size + kSize - 1) / kSize;
  x.resize(kSize * blocks);
  weight.resize(kSize * blocks);
  for (Index first = 0; first < size; first += kSize) {
    Index count = 1;
    for (Index i = first; i < first + kSize; ++i) {
      const Point& point = point_at(i);
      x[i] = point.x;
      weight[i] = i < size ? point.weight : 0.0;
      count = scales.needed_by(point, count);

      if (!has_link) continue;
      data.push_back(point.datum);
      link_units = std::max(link_units, likelihood->link_units(point));
    }
    first_scale.push_back(first_scale.back() + count);
  }

  variance.resize(kSize * first_scale.back());
  scale_weight.resize(variance.size());
  for (Index i = 0; i < x.size(); ++i) {
    write_scales(scales, likelihood.spline, point_at(i).s, scales_at(i),
                 &variance[place_of(i)], &scale_weight[place_of(i)]);
  }
}

}  // namespace ebkernel
