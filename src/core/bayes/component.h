// One normal component of a prior.
#pragma once

#include <vector>

#include "base/rows.h"

namespace ebkernel {

// N(mean + offset, sd^2); an sd of 0 makes an atom. The offset holds what
// rounding would lose, as in a Point.
struct Component {
  double mean;
  double offset;
  double sd;
  double weight;
  // The sd that the data could hide in it, since the prior is only estimated.
  double uncertainty = 0;
  Index group = 0;  // of a Prior, once it is placed in a row

  double minus(double y) const { return (mean - y) + offset; }
  double minus(const Point& y) const {
    return (mean - y.x) + (offset - y.offset);
  }
  double minus(const Component& other) const {
    return (mean - other.mean) + (offset - other.offset);
  }
};
using Components = std::vector<Component>;

inline bool by_mean(const Component& a, const Component& b) {
  if (a.mean != b.mean) return a.mean < b.mean;
  return a.offset != b.offset ? a.offset < b.offset : a.sd < b.sd;
}

inline bool by_weight(const Component& a, const Component& b) {
  return a.weight < b.weight;
}

// The components that have any weight, with weights that sum to 1.
inline Components normalised(Components components) {
  const double total = total_weight(components);
  for (Component& component : components) component.weight /= total;
  drop_weightless(components);
  return components;
}

// The prior with an atom at each point.
inline Components as_atoms(const Points& points) {
  Components atoms;
  atoms.reserve(points.size());
  for (const Point& point : points) {
    atoms.push_back({point.x, point.offset, 0, point.weight});
  }
  return atoms;
}

}  // namespace ebkernel
