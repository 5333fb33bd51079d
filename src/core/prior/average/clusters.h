// Prepares awkward data for the parametric fits: far outliers are set apart,
// and what remains is put in units near its s, as few points.
#pragma once

#include <vector>

#include "bayes/component.h"
#include "likelihood/family.h"

namespace ebkernel {

// Cuts points, in order of position, at gaps that are wide both for their
// errors and for their usual spacing.
std::vector<Points> split_clusters(const Points& points, double df);

class Cluster {
 public:
  Cluster(const Points& points, const Likelihood& likelihood, Context& context);

  // Condensed, and in standard units.
  const Points& points() const { return points_; }

  double unit() const { return unit_; }

  // Where x = 0 lies in standard units; NaN if far from every point.
  double zero() const { return zero_; }

  // A component of a prior for points(), in the data's units. It is widened by
  // any blur of the points near it, so that it claims no finer detail.
  Component restore(Component component) const;

 private:
  // Points from `start` to start + 2 width were given `width` as their s.
  struct Blur {
    double start;
    double width;
  };

  void blur(double count, double least_width);
  bool hides_peak(double x, double width) const;

  double centre_;
  double unit_;
  double zero_;
  Points points_;
  std::vector<Blur> blurs_;
  std::vector<double> peaks_;   // in order
  double widest_at_peaks_ = 0;  // the widest blur that is allowed there
};

}  // namespace ebkernel
