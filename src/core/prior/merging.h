// Smaller normal mixtures from larger ones, by merging pairs of components
// into one with the same weight, mean and variance.
#pragma once

#include <vector>

#include "bayes/component.h"

namespace ebkernel {

Component merge_all(const Components& components);

// Merges each run of atoms, in order, that lie within distance(x) of the last.
Components join_neighbours(const Components& atoms,
                           const std::function<double(double)>& distance);

// Mixtures of 1, 2, ... components, at most `most`, from atoms in order. Each
// step merges the neighbours that differ least when seen with error `s`.
std::vector<Components> merge_path(Components atoms, double s, Index most,
                                   Context& context);

// Merges components that observations with error `s` could not tell from their
// merger. Weights must count observations. An atom at `pinned` is left alone.
// With `concentric`, only components that share a mean are merged.
Components simplify(Components components, double s, double pinned,
                    bool concentric, Context& context);

}  // namespace ebkernel
