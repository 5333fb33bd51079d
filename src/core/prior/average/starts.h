// The candidate models of the averaged prior, at their starting values. `atoms`
// is the maximum-likelihood prior. `zero` is where the data's own zero lies, or
// NaN if that is no special value.
#pragma once

#include "likelihood/family.h"
#include "prior/model.h"

namespace ebkernel {

using Models = std::vector<Model>;

// From one step of the merge path: its components as atoms and with free
// variances, each also with a spike at zero.
Models path_models(const Components& components, double zero);

// A spike at zero, and up to `most` components that are centred there, with and
// without the spike.
Models concentric_models(const Components& atoms, double zero, int most);

// A flat top about zero, which no concentric components can give.
Models plateau_models(const Components& atoms, double zero);

// Shapes that begin at zero, as no normal component can.
Models positive_models(const Components& atoms, double zero);

// Normal components that are tied into one skewed or one flat shape, so that
// only its location and its scale are fitted.
Models tied_models(const Components& atoms, double zero, const Points& points,
                   const Likelihood& likelihood);

// What those pay for the choice of their shape, in log likelihood.
double tied_shape_penalty(const Likelihood& likelihood);

}  // namespace ebkernel
