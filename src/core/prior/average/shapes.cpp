#include "prior/average/shapes.h"

#include "prior/merging.h"

namespace ebkernel {
namespace {

// One component for each slice of probability between consecutive `edges`.
template <typename Slice>
Shape sliced(const std::vector<double>& edges, bool symmetric, Slice slice) {
  Components components;
  for (Index k = 1; k < edges.size(); ++k) {
    const double weight = edges[k] - edges[k - 1];
    components.push_back(slice(edges[k - 1] + weight / 2, weight));
  }
  const Component whole = merge_all(components);
  return {components, whole.mean, whole.sd, symmetric};
}

// A centred normal whose variance has this quantile function.
template <typename Quantile>
Shape scale_mixture(const std::vector<double>& edges, Quantile variance) {
  return sliced(edges, true, [&](double p, double weight) {
    return Component{0, 0, std::sqrt(variance(p)), weight};
  });
}

// An sd of half a slice's width leaves a ripple of about 1% in the density.
template <typename Quantile>
Shape location_mixture(const std::vector<double>& edges, bool symmetric,
                       Quantile quantile) {
  return sliced(edges, symmetric, [&](double p, double weight) {
    return Component{quantile(p), 0,
                     quantile(p + weight / 4) - quantile(p - weight / 4),
                     weight};
  });
}

double exponential_quantile(double p) { return -std::log1p(-p); }

// Tails like those of Student's t with this many degrees of freedom.
Shape power_tails(double degrees) {
  return scale_mixture(
      {0, 0.4, 0.8, 0.95, 0.99, 0.9985, 1},
      [degrees](double p) { return std::pow(-std::log(p), -2 / degrees); });
}

Shape weibull(double power) {
  return location_mixture({0, 0.12, 0.34, 0.6, 0.82, 0.945, 0.99, 1}, false,
                          [power](double p) {
                            return std::pow(exponential_quantile(p), 1 / power);
                          });
}

}  // namespace

const Shape& normal_shape() { return standard_shapes().front(); }

const Shape& plateau_shape() {
  static const Shape shape = [] {
    // The weights fall outwards by more than the ripple between components.
    Components components;
    for (int k = -4; k <= 4; ++k)
      components.push_back({k / 9.0, 0, 0.7 / 9, (1 - 0.004 * k * k) / 8.76});
    return Shape{components, 0, merge_all(components).sd, true};
  }();
  return shape;
}

const std::vector<Shape>& positive_shapes() {
  static const std::vector<double> edges{0,     0.1,    0.27,  0.47,  0.66,
                                         0.81,  0.91,   0.963, 0.987, 0.996,
                                         0.999, 0.9998, 1};
  static const std::vector<Shape> shapes{
      location_mixture(edges, false, exponential_quantile),
      location_mixture(
          edges, false,
          [](double p) { return std::pow(exponential_quantile(p), 0.65); }),
      location_mixture(
          edges, false,
          [](double p) { return std::pow(exponential_quantile(p), 1.5); }),
      location_mixture(edges, false,
                       [](double p) { return std::sqrt(p / (1 - p)); })};
  return shapes;
}

const std::vector<Shape>& standard_shapes() {
  static const std::vector<Shape> shapes{
      {{{0, 0, 1, 1}}, 0, 1, true},
      // Uniform, then Laplace.
      location_mixture({0, 0.06, 0.18, 0.38, 0.62, 0.82, 0.94, 1}, true,
                       [](double p) { return p - 0.5; }),
      scale_mixture({0, 0.15, 0.55, 0.92, 1}, exponential_quantile),
      power_tails(3),
      power_tails(1.2),
      weibull(1),
      weibull(1.7)};
  return shapes;
}

}  // namespace ebkernel
