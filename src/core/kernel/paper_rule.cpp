#include "kernel/paper_rule.h"

namespace ebkernel::paper {
namespace {

// Distances are capped at this many standard errors, so that squares are
// finite.
constexpr double kFarthest = 1e130;

// Brown (2008), 4.14: a point learns from the observations with s_k^2 < v s^2.
// Dividing by a power of two prevents overflow, and changes no rounding.
arma::uvec neighbours_of(double s, const Sample& sample, double v) {
  const double scale = std::ldexp(1.0, std::ilogb(s));
  return arma::find(arma::square(sample.s / scale) < v * square(s / scale));
}

}  // namespace

Kernels kernels_at(double y, double s, const Sample& sample, double bandwidth) {
  const double h2 = square(bandwidth);

  // A new point can be so precise that it has no neighbours. It then uses those
  // of the most precise observation.
  double unit = s;
  arma::uvec neighbours = neighbours_of(unit, sample, 1 + h2);
  if (neighbours.empty()) {
    unit = sample.s.min();
    neighbours = neighbours_of(unit, sample, 1 + h2);
  }

  // Brown (2008), 4.13: the variance is v max(s_k^2, s^2) - s_k^2.
  const arma::vec own = arma::square(sample.s(neighbours) / unit);
  const arma::vec larger = arma::clamp(own, 1, kInf);
  const arma::vec variance = h2 * larger + (larger - own);

  const arma::vec distance =
      arma::clamp((sample.x(neighbours) - y) / unit, -kFarthest, kFarthest);
  const arma::vec exponent = -arma::square(distance) / (2 * variance);
  const double largest = exponent.max();
  const arma::vec height = sample.count(neighbours) %
                           arma::exp(exponent - largest) / arma::sqrt(variance);

  return {unit, distance, variance, height, largest - kLogRootTwoPi};
}

// (18)
double density(const Kernels& kernels) { return arma::accu(kernels.height); }

// (19)
double derivative(const Kernels& kernels) {
  return arma::accu(kernels.distance / kernels.variance % kernels.height);
}

double second_derivative(const Kernels& kernels) {
  const arma::vec slope = kernels.distance / kernels.variance;
  return arma::accu((arma::square(slope) - 1 / kernels.variance) %
                    kernels.height);
}

double estimate(double y, double s, const Sample& sample,
                const Options& options) {
  const Kernels kernels = kernels_at(y, s, sample, options.bandwidth);

  // (17): the shift is g'(y) / g(y).
  const double score = derivative(kernels) / density(kernels);
  const double shift = options.inflation * score * (s / kernels.unit);

  const double shifted = y + s * truncate_shift(shift, options.max_shift);
  return truncate_estimate(shifted, options.bound);
}

}  // namespace ebkernel::paper
