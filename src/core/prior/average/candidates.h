// The members of the averaged prior, at their starting values. `atoms` is the
// maximum-likelihood prior, and `zero` is where the data's own zero lies, or
// NaN if that is far from them.
#pragma once

#include "prior/model.h"

namespace ebkernel {

using Models = std::vector<Model>;

// From one step of the merge path: its components as atoms and with free
// variances, each also with a spike at zero.
Models path_models(const Components& components, double zero);

// A spike at zero, and up to `most` parts that are centred there, with and
// without the spike.
Models concentric_models(const Components& atoms, double zero, int most);

// A flat top about zero, which no concentric parts can give.
Models plateau_models(const Components& atoms, double zero);

// Shapes that begin at zero, as no normal part can.
Models positive_models(const Components& atoms, double zero);

// Normal parts that are tied into one skewed or one flat shape, so that only
// its place and scale are fitted. `zero` is NaN where no shape should begin
// there.
Models tied_models(const Components& atoms, double zero, const Points& points);

}  // namespace ebkernel
