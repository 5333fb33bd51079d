// The parametric priors that the "auto" prior averages, at their starting
// values. Everything is in units of a typical s; `zero` is where the data's
// own zero lies, or NaN if it is far from them.
#ifndef EBKERNEL_CORE_PRIOR_AVERAGE_CANDIDATES_H
#define EBKERNEL_CORE_PRIOR_AVERAGE_CANDIDATES_H

#include <vector>

#include "prior/average/parametric.h"

namespace ebkernel {

// From one step of the merge path: its components as atoms, with a common
// variance and with free variances, each also with a spike at zero.
std::vector<Model> path_models(const Components& components, double zero);

// Each standard shape alone, and beside a spike at zero or at its own centre.
// `atoms` is the maximum-likelihood prior.
std::vector<Model> shape_models(const Components& atoms, double zero);

// Priors with one mode, at zero, that are symmetric about it.
std::vector<Model> symmetric_models(const Components& atoms, double zero);

// Shapes that begin at zero, alone and beside a spike there.
std::vector<Model> positive_models(const Components& atoms, double zero);

}  // namespace ebkernel

#endif
