// Standard distributions written as small normal mixtures, so that a prior
// built from them is still one normal mixture.
#ifndef EBKERNEL_CORE_PRIOR_AVERAGE_SHAPES_H
#define EBKERNEL_CORE_PRIOR_AVERAGE_SHAPES_H

#include <vector>

#include "bayes/component.h"

namespace ebkernel {

// The weights sum to 1, and the mode or the lower edge is at zero.
struct Shape {
  Components components;
  double mean;
  double sd;
  bool symmetric;
};

const Shape& normal_shape();

// A flat top that has a single mode, as the uniform shape's ripple has not.
const Shape& plateau_shape();

// Shapes that begin at zero: the exponential, then lighter and heavier tails.
const std::vector<Shape>& positive_shapes();

// The normal, then tails from none to very heavy, and two degrees of skew.
const std::vector<Shape>& standard_shapes();

}  // namespace ebkernel

#endif
