// A parametric prior: a few parts, each a standard shape with a weight, a
// location and a scale, fitted by maximum likelihood.
#ifndef EBKERNEL_CORE_PRIOR_AVERAGE_PARAMETRIC_H
#define EBKERNEL_CORE_PRIOR_AVERAGE_PARAMETRIC_H

#include <vector>

#include "prior/average/likelihood.h"
#include "prior/average/shapes.h"

namespace ebkernel {

// A shared value is one parameter for all the parts that share it.
enum class Freedom { kFixed, kOwn, kShared };

struct Part {
  const Shape* shape;
  double count;  // of observations
  double location;
  Freedom location_freedom;
  double scale;  // 0 makes an atom; a negative scale mirrors the shape
  Freedom scale_freedom;
  double location_variance = 0;  // of its estimate; set by fit_parts()
};

struct Model {
  std::vector<Part> parts;
  double log_likelihood = -kInf;  // without the constant in the normal density

  // Whether it is of a family that the user's constraint makes likely.
  bool favoured = false;

  // The free parameters; the counts have a fixed sum.
  Index parameters() const;
};

// Damped Newton steps from the model's present values. `points` should be in
// units near their s. A model that loses a part gets no likelihood: it repeats
// a smaller one. Nor does one that is clearly settling below the log likelihood
// `needed`.
void fit_parts(const PointBlocks& points, double needed, Model& model,
               Context& context);

}  // namespace ebkernel

#endif
