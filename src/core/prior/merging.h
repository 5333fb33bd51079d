// Smaller normal mixtures from larger ones, by merging pairs of components
// into one with the same weight, mean and variance.
#ifndef EBKERNEL_CORE_PRIOR_MERGING_H
#define EBKERNEL_CORE_PRIOR_MERGING_H

#include <vector>

#include "base/rows.h"

namespace ebkernel {

Point merge_all(const Points& components);

// Merges each run of atoms, in order, that lie within distance(x) of the last.
Points join_neighbours(const Points& atoms,
                       const std::function<double(double)>& distance);

// Mixtures of 1, 2, ... components, at most `most`, from atoms in order. Each
// step merges the neighbours that differ least when seen with error `s`.
std::vector<Points> merge_path(Points atoms, double s, Index most);

// Merges components that observations with error `s` could not tell from their
// merger. Weights must count observations. An atom at `pinned` is left alone.
Points simplify(Points components, double s, double pinned);

}  // namespace ebkernel

#endif
